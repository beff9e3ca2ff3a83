package sockerr

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
)

// ErrLocal marks an error of which [IsLocal] is true.
var ErrLocal = errors.New("cannot probe from here")

// MarkLocal takes the error of a probe. The source may be zero.
func MarkLocal(err error, source, target netip.Addr) error {
	if IsLocal(err, source, target) {
		return fmt.Errorf("%w: %w", ErrLocal, err)
	}
	return err
}

// MarkLocalDial is MarkLocal for an error of [net.Dialer], which names its target.
func MarkLocalDial(err error) error {
	failed, ok := errors.AsType[*net.OpError](err)
	if !ok {
		return err
	}
	target, _ := failed.Addr.(*net.TCPAddr)
	if target == nil {
		return err
	}
	return MarkLocal(err, netip.Addr{}, target.AddrPort().Addr().Unmap())
}
