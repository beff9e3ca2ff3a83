//go:build !linux

package roundtrip

import (
	"context"
	"errors"
)

var errNeedsLinux = errors.New("it needs Linux's sock_diag; leave it out, and the name server goes by geography")

// List fails on this system.
func List([]uint16, func(Connection)) error { return errNeedsLinux }

// WatchClosing fails on this system.
func WatchClosing(context.Context, []uint16, func(Connection)) error { return errNeedsLinux }

// HasListener fails on this system.
func HasListener(uint16) (bool, error) { return false, errNeedsLinux }
