package source

import (
	"context"
	"errors"
	"runtime"
	"strconv"

	"github.com/shirou/gopsutil/v3/net"
)

// connections is the established TCP connections to a port, against a maximum.
type connections struct {
	port, most uint64
}

func newConnections(arg string) (Source, error) {
	portText, mostText := cutLast(arg)
	port, portErr := strconv.ParseUint(portText, 10, 16)
	most, mostErr := strconv.ParseUint(mostText, 10, 32)
	if portErr != nil || mostErr != nil || port == 0 || most == 0 {
		return nil, errors.New("expected connections:PORT:MAX, such as connections:443:5000")
	}
	return connections{port, most}, nil
}

func (c connections) Sample(ctx context.Context) (float64, error) {
	list := net.ConnectionsWithContext
	if runtime.GOOS == "linux" {
		list = net.ConnectionsWithoutUidsWithContext // which is quicker, and exists nowhere else
	}
	sockets, err := list(ctx, "tcp")
	count := 0.0
	for _, s := range sockets {
		if s.Status == "ESTABLISHED" && uint64(s.Laddr.Port) == c.port {
			count++
		}
	}
	return count / float64(c.most), err
}
