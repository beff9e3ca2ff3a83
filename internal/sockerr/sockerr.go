// Package sockerr tells what a socket's error says of the other end.
package sockerr

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"runtime"
	"slices"
	"syscall"
)

// codes is one system's numbers.
type codes struct {
	// neverFromICMP are the errors that no packet from the network can cause.
	neverFromICMP []syscall.Errno
	refused       []syscall.Errno
	forbidden     syscall.Errno // which only ICMPv6 gives
}

var posix = codes{
	neverFromICMP: []syscall.Errno{
		syscall.ENETDOWN, syscall.EADDRNOTAVAIL, syscall.EADDRINUSE, syscall.EAFNOSUPPORT,
		syscall.EMFILE, syscall.ENFILE, syscall.ENOBUFS, syscall.ENOMEM, syscall.EPERM,
	},
	refused:   []syscall.Errno{syscall.ECONNREFUSED},
	forbidden: syscall.EACCES,
}

// Winsock has numbers of its own. Go's POSIX names are only placeholders there.
const (
	wsaNoMemory      syscall.Errno = 8
	wsaAccess        syscall.Errno = 10013
	wsaTooManyFiles  syscall.Errno = 10024
	wsaNoSuchFamily  syscall.Errno = 10047
	wsaAddressInUse  syscall.Errno = 10048
	wsaNoSuchAddress syscall.Errno = 10049
	wsaNetworkDown   syscall.Errno = 10050
	wsaReset         syscall.Errno = 10054 // a port-unreachable, for UDP
	wsaNoBuffers     syscall.Errno = 10055
	wsaRefused       syscall.Errno = 10061
)

var winsock = codes{
	neverFromICMP: []syscall.Errno{wsaNoMemory, wsaAccess, wsaTooManyFiles, wsaNoSuchFamily, wsaAddressInUse, wsaNoSuchAddress, wsaNetworkDown, wsaNoBuffers},
	refused:       []syscall.Errno{wsaRefused, wsaReset},
}

func codesOf(system string) codes {
	if system == "windows" {
		return winsock
	}
	return posix
}

// IsRefused reports whether the other host has said that the port is closed.
func IsRefused(err error) bool {
	errno, ok := errors.AsType[syscall.Errno](err)
	return ok && slices.Contains(codesOf(runtime.GOOS).refused, errno)
}

// IsLocal reports whether this host raised an error before it sent anything. The source may be zero.
func IsLocal(err error, source, target netip.Addr) bool {
	const discardPort = 9
	hasRoute := func() bool { return CheckRoute(source, netip.AddrPortFrom(target, discardPort).String()) == nil }
	return codesOf(runtime.GOOS).isLocal(err, target, hasRoute)
}

func (c codes) isLocal(err error, target netip.Addr, hasRoute func() bool) bool {
	errno, ok := errors.AsType[syscall.Errno](err)
	switch {
	case !ok, slices.Contains(c.refused, errno):
		return false
	case slices.Contains(c.neverFromICMP, errno), errno == c.forbidden && target.Is4():
		return true
	}
	// "Unreachable" reads the same from our own routing table as from a router.
	return !hasRoute()
}

// CheckRoute connects a UDP socket, which asks for a route and sends nothing. The source may be zero.
func CheckRoute(source netip.Addr, hostPort string) error {
	var dialer net.Dialer
	if source.IsValid() {
		dialer.LocalAddr = net.UDPAddrFromAddrPort(netip.AddrPortFrom(source, 0))
	}
	conn, err := dialer.Dial("udp", hostPort)
	if err != nil {
		return fmt.Errorf("this host has no route there: %w", err)
	}
	return conn.Close()
}
