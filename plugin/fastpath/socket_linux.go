package fastpath

import (
	"cmp"
	"context"
	"encoding/binary"
	"net"
	"net/netip"
	"os"
	"strconv"
	"sync"
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"
)

// queueBytes rides out a pause of some 10 ms. The kernel caps it at net.core.rmem_max and wmem_max.
const queueBytes = 1 << 20

// socket blocks, and is unknown to Go's poller, which would cost each packet a wake-up.
type socket struct {
	fd    int
	local *net.UDPAddr

	mu     sync.RWMutex // keeps the chain's late replies off a number that is another file's by then
	closed bool
}

// openSocket listens just as CoreDNS does, so that the kernel puts both in one group.
func openSocket(address string) (*socket, error) {
	config := net.ListenConfig{Control: func(network, address string, raw syscall.RawConn) (err error) {
		controlErr := raw.Control(func(fd uintptr) { err = prepare(int(fd), network, address) })
		return cmp.Or(controlErr, err)
	}}
	conn, err := config.ListenPacket(context.Background(), "udp", address)
	if err != nil {
		return nil, err
	}
	defer conn.Close()
	raw, err := conn.(*net.UDPConn).SyscallConn()
	if err != nil {
		return nil, err
	}
	s := &socket{local: conn.LocalAddr().(*net.UDPAddr)}
	controlErr := raw.Control(func(fd uintptr) { s.fd, err = unix.FcntlInt(fd, unix.F_DUPFD_CLOEXEC, 0) })
	if err := cmp.Or(controlErr, err); err != nil {
		return nil, err
	}
	if err := unix.SetNonblock(s.fd, false); err != nil {
		s.close()
		return nil, err
	}
	return s, nil
}

func prepare(fd int, network, address string) error {
	options := [][3]int{
		{unix.SOL_SOCKET, unix.SO_REUSEPORT, 1},
		{unix.SOL_SOCKET, unix.SO_RCVBUF, queueBytes},
		{unix.SOL_SOCKET, unix.SO_SNDBUF, queueBytes},
	}
	// On a wildcard, each packet says which address was asked.
	host, _, _ := net.SplitHostPort(address) // the net package has made it
	if isWildcard := host == "" || net.ParseIP(host).IsUnspecified(); isWildcard && network == "udp4" {
		options = append(options, [3]int{unix.IPPROTO_IP, unix.IP_PKTINFO, 1})
	} else if isWildcard {
		options = append(options, [3]int{unix.IPPROTO_IPV6, unix.IPV6_RECVPKTINFO, 1})
	}
	for _, option := range options {
		if err := unix.SetsockoptInt(fd, option[0], option[1], option[2]); err != nil {
			return os.NewSyscallError("setsockopt", err)
		}
	}
	return nil
}

// limitWait has a receive give up after a tick of the kernel's clock, or never.
func (s *socket) limitWait(limited bool) error {
	var limit unix.Timeval
	if limited {
		limit.Usec = 1000
	}
	return os.NewSyscallError("setsockopt", unix.SetsockoptTimeval(s.fd, unix.SOL_SOCKET, unix.SO_RCVTIMEO, &limit))
}

// wake ends a receive that is waiting, and all later ones. What is queued can still be read.
func (s *socket) wake() {
	_ = unix.Shutdown(s.fd, unix.SHUT_RD) // it says that UDP is not connected, and works
}

func (s *socket) close() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.closed = true
	unix.Close(s.fd)
}

func (s *socket) sendOne(reply, control []byte, to *peer) error {
	s.mu.RLock()
	defer s.mu.RUnlock()
	if s.closed {
		return net.ErrClosed
	}
	_, err := unix.SendmsgN(s.fd, reply, control, to.sockaddr(), unix.MSG_DONTWAIT)
	return os.NewSyscallError("sendmsg", err)
}

// peer is a socket address of either family, as the kernel has it.
type peer unix.RawSockaddrInet6

func (p *peer) asIPv4() *unix.RawSockaddrInet4 { return (*unix.RawSockaddrInet4)(unsafe.Pointer(p)) }

func (p *peer) address() netip.Addr {
	if p.Family == unix.AF_INET {
		return netip.AddrFrom4(p.asIPv4().Addr)
	}
	return netip.AddrFrom16(p.Addr).Unmap()
}

func (p *peer) port() uint16 {
	return binary.BigEndian.Uint16(binary.NativeEndian.AppendUint16(nil, p.Port))
}

func (p *peer) endpoint() netip.AddrPort {
	address := p.address()
	if address.Is6() && p.Scope_id != 0 {
		address = address.WithZone(strconv.Itoa(int(p.Scope_id)))
	}
	return netip.AddrPortFrom(address, p.port())
}

func (p *peer) sockaddr() unix.Sockaddr {
	if p.Family == unix.AF_INET {
		return &unix.SockaddrInet4{Port: int(p.port()), Addr: p.asIPv4().Addr}
	}
	return &unix.SockaddrInet6{Port: int(p.port()), Addr: p.Addr, ZoneId: p.Scope_id}
}
