package guard

import (
	"context"
	"fmt"
	"math"
	"net"
	"syscall"

	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"

	"github.com/coredns-dss/dss/plugin/internal/socket"
)

// listen returns a socket that gets all new connections. It takes the number that the socket will have.
func listen(address string, number int) (*net.TCPListener, error) {
	config := net.ListenConfig{
		Control:   func(_, _ string, raw syscall.RawConn) error { return socket.Prepare(raw) },
		KeepAlive: -1, // the timeouts come first
	}
	config.SetMultipathTCP(false) // which takes no program
	listener, err := config.Listen(context.Background(), "tcp", address)
	if err != nil {
		return nil, err
	}
	own := listener.(*net.TCPListener)
	if err := steer(own, number); err != nil {
		own.Close()
		return nil, fmt.Errorf("cannot steer connections: %w", err)
	}
	return own, nil
}

func steer(listener *net.TCPListener, number int) error {
	raw, err := listener.SyscallConn()
	if err != nil {
		return err
	}
	return socket.Control(raw, func(fd int) error {
		return socket.Steer(fd, []bpf.Instruction{bpf.RetConstant{Val: uint32(number)}})
	})
}

func endSteering(closed *net.TCPListener) {
	local := closed.Addr().(*net.TCPAddr)
	socket.EndSteering(unix.SOCK_STREAM, local.IP, local.Port)
}

// descriptorLimit is the soft one, which Go has raised to the hard one.
func descriptorLimit() int {
	var limit unix.Rlimit
	_ = unix.Getrlimit(unix.RLIMIT_NOFILE, &limit) // it fails only for a bad argument
	return int(min(limit.Cur, math.MaxInt32))
}
