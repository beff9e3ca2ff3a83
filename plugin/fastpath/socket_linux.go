package fastpath

import (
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

	"github.com/coredns-dss/dss/plugin/internal/socket"
)

// queueBytes rides out a pause of some 10 ms. The kernel caps it at net.core.rmem_max and wmem_max.
const queueBytes = 1 << 20

// udpSocket blocks, and is unknown to Go's poller, which would cost each packet a wake-up.
type udpSocket struct {
	fd    int
	local *net.UDPAddr

	mu     sync.RWMutex // keeps the chain's late replies off a number that is another file's by then
	closed bool
}

// openSocket listens just as CoreDNS does, so that the kernel puts both in one group.
func openSocket(address string) (*udpSocket, error) {
	config := net.ListenConfig{Control: prepare}
	conn, err := config.ListenPacket(context.Background(), "udp", address)
	if err != nil {
		return nil, err
	}
	defer conn.Close()
	raw, err := conn.(*net.UDPConn).SyscallConn()
	if err != nil {
		return nil, err
	}
	s := &udpSocket{local: conn.LocalAddr().(*net.UDPAddr)}
	err = socket.Control(raw, func(fd int) (err error) {
		s.fd, err = unix.FcntlInt(uintptr(fd), unix.F_DUPFD_CLOEXEC, 0)
		return err
	})
	if err != nil {
		return nil, err
	}
	if err := unix.SetNonblock(s.fd, false); err != nil {
		s.close()
		return nil, err
	}
	return s, nil
}

func prepare(network, address string, raw syscall.RawConn) error {
	options := []socket.Option{
		{Level: unix.SOL_SOCKET, Name: unix.SO_RCVBUF, Value: queueBytes},
		{Level: unix.SOL_SOCKET, Name: unix.SO_SNDBUF, Value: queueBytes},
	}
	// On a wildcard, each packet says which address was asked.
	host, _, _ := net.SplitHostPort(address) // the net package has made it
	if isWildcard := host == "" || net.ParseIP(host).IsUnspecified(); isWildcard && network == "udp4" {
		options = append(options, socket.Option{Level: unix.IPPROTO_IP, Name: unix.IP_PKTINFO, Value: 1})
	} else if isWildcard {
		options = append(options, socket.Option{Level: unix.IPPROTO_IPV6, Name: unix.IPV6_RECVPKTINFO, Value: 1})
	}
	return socket.Prepare(raw, options...)
}

// limitWait has a receive give up after a tick of the kernel's clock, or never.
func (s *udpSocket) limitWait(limited bool) error {
	var limit unix.Timeval
	if limited {
		limit.Usec = 1000
	}
	return os.NewSyscallError("setsockopt", unix.SetsockoptTimeval(s.fd, unix.SOL_SOCKET, unix.SO_RCVTIMEO, &limit))
}

// wake ends a receive that is waiting, and all later ones. What is queued can still be read.
func (s *udpSocket) wake() {
	_ = unix.Shutdown(s.fd, unix.SHUT_RD) // it says that UDP is not connected, and works
}

func (s *udpSocket) close() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.closed = true
	unix.Close(s.fd)
}

func (s *udpSocket) sendOne(reply, control []byte, to *peer) error {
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
