package probe

import (
	"errors"
	"fmt"
	"net"
	"net/netip"

	"github.com/coredns-dss/dss/internal/sockerr"
)

// ErrLocal marks an error that this host raised before it sent anything, such
// as no route or no socket. It says nothing about the mirror. An ICMP error from
// the network is not local.
var ErrLocal = errors.New("cannot probe from here")

// markLocal takes the error of a probe. The source may be zero.
func markLocal(err error, source, target netip.Addr) error {
	if sockerr.IsLocal(err, source, target) {
		return fmt.Errorf("%w: %w", ErrLocal, err)
	}
	return err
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
