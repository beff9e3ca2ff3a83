// Package sender finds who has sent a query. CoreDNS's own helper goes by way of a string.
package sender

import (
	"net"
	"net/netip"

	"github.com/miekg/dns"
)

// Address returns 0.0.0.0 for a plugin's own query.
func Address(w dns.ResponseWriter) netip.Addr {
	var address netip.Addr
	switch remote := w.RemoteAddr().(type) {
	case *net.UDPAddr:
		address = remote.AddrPort().Addr()
	case *net.TCPAddr:
		address = remote.AddrPort().Addr()
	case nil:
	default:
		endpoint, _ := netip.ParseAddrPort(remote.String())
		address = endpoint.Addr()
	}
	if !address.IsValid() {
		return netip.IPv4Unspecified()
	}
	return address.Unmap().WithZone("")
}
