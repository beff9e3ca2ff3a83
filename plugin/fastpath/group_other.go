//go:build !linux

package fastpath

import "errors"

const isSupported = false

type group struct{}

func openGroup(string, *listener) (*group, error) { return nil, errors.ErrUnsupported }

func (*group) close() {}
