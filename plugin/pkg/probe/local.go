package probe

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"syscall"
)

// ErrLocal marks an error that this host raised before it sent anything, such
// as no route or no socket. It says nothing about the mirror. An ICMP error from
// the network is not local.
var ErrLocal = errors.New("cannot probe from here")

// neverFromICMP are the errors that no packet from the network can cause.
var neverFromICMP = []syscall.Errno{
	syscall.ENETDOWN, syscall.EADDRNOTAVAIL, syscall.EADDRINUSE, syscall.EAFNOSUPPORT,
	syscall.EMFILE, syscall.ENFILE, syscall.ENOBUFS, syscall.ENOMEM, syscall.EPERM,
}

// markLocal takes the error of a probe. The source may be zero.
func markLocal(err error, source, target netip.Addr) error {
	if isLocal(err, source, target) {
		return fmt.Errorf("%w: %w", ErrLocal, err)
	}
	return err
}

func isLocal(err error, source, target netip.Addr) bool {
	errno, ok := errors.AsType[syscall.Errno](err)
	switch {
	case !ok, errno == syscall.ECONNREFUSED:
		return false
	case slices.Contains(neverFromICMP, errno):
		return true
	case errno == syscall.EACCES && target.Is4(): // only ICMPv6 gives this one
		return true
	}
	// "Unreachable" reads the same from our own routing table as from a router.
	return !hasRoute(source, target)
}

// hasRoute connects a UDP socket, which asks for a route and sends nothing.
func hasRoute(source, target netip.Addr) bool {
	const discardPort = 9
	local := net.UDPAddrFromAddrPort(netip.AddrPortFrom(source, 0))
	remote := net.UDPAddrFromAddrPort(netip.AddrPortFrom(target, discardPort))
	conn, err := net.DialUDP("udp", local, remote)
	if err != nil {
		return false
	}
	conn.Close()
	return true
}

// markLocalDial is markLocal for an error of [net.Dialer], which names its target.
func markLocalDial(err error) error {
	failed, ok := errors.AsType[*net.OpError](err)
	if !ok {
		return err
	}
	target, _ := failed.Addr.(*net.TCPAddr)
	if target == nil {
		return err
	}
	return markLocal(err, netip.Addr{}, target.AddrPort().Addr().Unmap())
}
