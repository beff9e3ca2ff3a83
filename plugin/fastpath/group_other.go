//go:build !linux

package fastpath

import (
	"errors"

	"github.com/coredns-dss/dss/internal/lifecycle"
)

func openGroup(*listener) (lifecycle.Closer, error) { return nil, errors.ErrUnsupported }
