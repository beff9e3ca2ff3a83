// Package thishost finds this machine's own addresses, and sends nothing to do so.
package thishost

import (
	"net"
	"net/netip"
	"slices"
)

// Addresses returns those of all interfaces.
func Addresses() ([]netip.Addr, error) {
	assigned, err := net.InterfaceAddrs()
	var addresses []netip.Addr
	for _, one := range assigned {
		if prefix, err := netip.ParsePrefix(one.String()); err == nil {
			addresses = append(addresses, prefix.Addr())
		}
	}
	return addresses, err
}

// AddressTowards returns the address that this host would send from.
func AddressTowards(target netip.Addr) (netip.Addr, error) {
	const anyPort = 53
	conn, err := net.DialUDP("udp", nil, net.UDPAddrFromAddrPort(netip.AddrPortFrom(target, anyPort)))
	if err != nil {
		return netip.Addr{}, err
	}
	defer conn.Close()
	return conn.LocalAddr().(*net.UDPAddr).AddrPort().Addr().Unmap(), nil
}

// Has reports whether this host has an address.
func Has(address netip.Addr) bool {
	conn, err := net.ListenUDP("udp", net.UDPAddrFromAddrPort(netip.AddrPortFrom(address, 0)))
	if err != nil {
		return false
	}
	conn.Close()
	if address.IsUnspecified() {
		return false
	}
	// With ip_nonlocal_bind, any address can be bound.
	if source, _ := AddressTowards(address); source == address || address.IsLoopback() {
		return true
	}
	assigned, _ := Addresses()
	return slices.Contains(assigned, address)
}
