package socket

import (
	"cmp"
	"net"
	"os"
	"strconv"
	"syscall"

	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"
)

// Option is a socket option with its value.
type Option struct{ Level, Name, Value int }

// Prepare is for the Control of a [net.ListenConfig]. It has the kernel put the socket in one group with CoreDNS's.
func Prepare(raw syscall.RawConn, options ...Option) error {
	return Control(raw, func(fd int) error {
		for _, option := range append(options, Option{unix.SOL_SOCKET, unix.SO_REUSEPORT, 1}) {
			if err := unix.SetsockoptInt(fd, option.Level, option.Name, option.Value); err != nil {
				return os.NewSyscallError("setsockopt", err)
			}
		}
		return nil
	})
}

// Control runs a function on a socket's descriptor.
func Control(raw syscall.RawConn, use func(fd int) error) (err error) {
	controlErr := raw.Control(func(fd uintptr) { err = use(int(fd)) })
	return cmp.Or(controlErr, err)
}

// Steer gives the kernel a program that returns a socket's number in the group, in which
// CoreDNS's come first. That holds for the whole group, and outlasts this socket.
func Steer(fd int, program []bpf.Instruction) error {
	assembled, err := bpf.Assemble(program)
	if err != nil {
		return err
	}
	filter := make([]unix.SockFilter, len(assembled))
	for i, in := range assembled {
		filter[i] = unix.SockFilter{Code: in.Op, Jt: in.Jt, Jf: in.Jf, K: in.K}
	}
	return unix.SetsockoptSockFprog(fd, unix.SOL_SOCKET, unix.SO_ATTACH_REUSEPORT_CBPF, &unix.SockFprog{Len: uint16(len(filter)), Filter: &filter[0]})
}

// EndSteering takes the program off the sockets of a kind, such as SOCK_DGRAM, or multisocket would later find all going
// to one. That takes CoreDNS's socket: on one of ours, some packets would come to it as it closes.
func EndSteering(kind int, ip net.IP, port int) {
	files, _ := os.ReadDir("/proc/self/fd") // without it the program stays, which loses nothing
	for _, file := range files {
		fd, err := strconv.Atoi(file.Name())
		if err != nil || !isBoundTo(fd, ip, port) {
			continue
		}
		if found, _ := unix.GetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_TYPE); found == kind {
			_ = unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_DETACH_REUSEPORT_BPF, 0) // one may have gone first
		}
	}
}

func isBoundTo(fd int, ip net.IP, port int) bool {
	bound, _ := unix.Getsockname(fd) // nil for other files
	switch bound := bound.(type) {
	case *unix.SockaddrInet4:
		return bound.Port == port && ip.Equal(bound.Addr[:])
	case *unix.SockaddrInet6:
		return bound.Port == port && ip.Equal(bound.Addr[:])
	}
	return false
}
