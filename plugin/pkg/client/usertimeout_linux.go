package client

import (
	"net"
	"time"

	"golang.org/x/sys/unix"
)

// setUserTimeout makes a stalled connection fail soon, so that the next dial
// can take another mirror. The connection is still good if this fails.
func setUserTimeout(conn *net.TCPConn, timeout time.Duration) {
	if raw, err := conn.SyscallConn(); err == nil {
		_ = raw.Control(func(fd uintptr) {
			_ = unix.SetsockoptInt(int(fd), unix.IPPROTO_TCP, unix.TCP_USER_TIMEOUT, int(timeout.Milliseconds()))
		})
	}
}
