//go:build !linux

package sockets

import (
	"context"
	"errors"
	"net/netip"
)

var errNeedsLinux = errors.New("it needs Linux's sock_diag")

func listOpen([]uint16, func(Connection)) error { return errNeedsLinux }

// watchClosing has nothing to add to what a listing has said.
func watchClosing(context.Context, []uint16, func(Connection)) error { return nil }

// HasListener fails on this system.
func HasListener(uint16) (bool, error) { return false, errNeedsLinux }

// InterfaceOf fails on this system.
func InterfaceOf(_, _ netip.Addr) (int, error) { return 0, errNeedsLinux }
