//go:build !linux

package guard

import (
	"errors"
	"math"
	"net"
)

func listen(string, int) (*net.TCPListener, error) { return nil, errors.ErrUnsupported }

func steer(*net.TCPListener, int) error { return errors.ErrUnsupported }

func endSteering(*net.TCPListener) {}

func descriptorLimit() int { return math.MaxInt32 }
