package guard

import (
	"encoding/binary"
	"errors"
	"io"
	"net"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"github.com/miekg/dns"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/coredns-dss/dss/internal/coredns"
	"github.com/coredns-dss/dss/internal/lifecycle"
	"github.com/coredns-dss/dss/plugin/internal/limit"
	"github.com/coredns-dss/dss/plugin/internal/socket"
	"github.com/coredns-dss/dss/plugin/internal/wirequery"
)

const (
	// writeTimeout is long, since the kernel wakes a writer only when much of a transfer's buffer is free.
	writeTimeout = 2 * time.Minute
	// acceptPause follows a failure, which is mostly a lack of descriptors.
	acceptPause = 10 * time.Millisecond
	// At a close, the connections in the kernel's queue get drainTime to be taken and to send a
	// query, and then the replies under way get closeWait. Both hold up a reload, or the end of the process.
	drainTime = 50 * time.Millisecond
	closeWait = 5 * time.Second
)

var openConnections = promauto.NewGaugeVec(prometheus.GaugeOpts{
	Name: "coredns_guard_tcp_connections", Help: "Open TCP connections.",
}, []string{"server"})

// tcpConfig is what one Corefile has for one address.
type tcpConfig struct {
	cap           int
	limiter       *limit.Limiter
	socketsBefore int // CoreDNS's
}

var listeners = socket.Pool[tcpConfig]{Log: log, Open: openTCP, Otherwise: "TCP connections have no cap"}

// tcpServer takes all of an address's connections in the place of CoreDNS's listener.
type tcpServer struct {
	*socket.Listener[tcpConfig]
	socket      *net.TCPListener
	connections connections
	open        prometheus.Gauge
	closing     atomic.Bool
	accepting   sync.WaitGroup
	serving     sync.WaitGroup
}

func openTCP(l *socket.Listener[tcpConfig]) (lifecycle.Closer, error) {
	listening, err := listen(l.Address(), l.Target().Config.socketsBefore)
	if err != nil {
		return nil, err
	}
	s := &tcpServer{Listener: l, socket: listening, open: openConnections.WithLabelValues(l.Name)}
	s.accepting.Go(s.accept)
	return s, nil
}

func (s *tcpServer) accept() {
	for {
		conn, err := s.socket.AcceptTCP()
		if errors.Is(err, os.ErrDeadlineExceeded) {
			return
		}
		if err != nil {
			time.Sleep(acceptPause)
			continue
		}
		c := &connection{Conn: conn}
		config := &s.Target().Config
		for _, idlest := range s.connections.add(c, config.cap) {
			idlest.Close()
			config.limiter.CountEviction(time.Now())
		}
		if config.limiter.IsExempt(conn.RemoteAddr().(*net.TCPAddr).AddrPort().Addr().Unmap().WithZone("")) {
			s.connections.trust(c)
		}
		s.serving.Go(func() { s.serve(c) })
	}
}

// serve keeps to the timeouts that CoreDNS's own listener has. A connection outlasts reloads.
func (s *tcpServer) serve(c *connection) {
	s.open.Inc()
	defer s.open.Dec()
	defer c.Close()
	defer s.connections.remove(c)
	server := s.Target().Server
	timeout := server.ReadTimeout
	for count := 0; server.MaxTCPQueries <= 0 || count < server.MaxTCPQueries; count++ {
		message, err := s.read(c, timeout)
		if err != nil {
			return
		}
		s.connections.noteProgress(c)
		server = s.Target().Server
		s.exchangeOn(c).Serve(server, message)
		timeout = server.IdleTimeout
	}
}

func (s *tcpServer) read(c *connection, timeout time.Duration) ([]byte, error) {
	_ = c.SetReadDeadline(time.Now().Add(timeout)) // if it is closed, the read says so
	if s.closing.Load() {
		return nil, net.ErrClosed
	}
	var length uint16
	if err := binary.Read(c, binary.BigEndian, &length); err != nil {
		return nil, err
	}
	// The memory grows with what comes, and not with what is announced.
	message, err := io.ReadAll(io.LimitReader(c, int64(length)))
	if err == nil && len(message) < int(length) {
		err = io.ErrUnexpectedEOF
	}
	return message, err
}

// exchangeOn trusts a connection that has a good signature, or is being sent a transfer.
func (s *tcpServer) exchangeOn(c *connection) *coredns.Exchange {
	trust := func() { s.connections.trust(c) }
	send := func(reply []byte) error {
		if isTransfer(reply) {
			trust()
		}
		return s.write(c, reply)
	}
	return &coredns.Exchange{Local: c.LocalAddr(), Remote: c.RemoteAddr(), Send: send, Verified: trust}
}

// isTransfer reports whether a reply grants one.
func isTransfer(reply []byte) bool {
	_, end, err := dns.UnpackDomainName(reply, wirequery.HeaderLen)
	if err != nil || len(reply) < end+2 || reply[3]&0xf != dns.RcodeSuccess {
		return false
	}
	qtype := binary.BigEndian.Uint16(reply[end:])
	return qtype == dns.TypeAXFR || qtype == dns.TypeIXFR
}

func (s *tcpServer) write(c *connection, reply []byte) error {
	if len(reply) > dns.MaxMsgSize {
		return dns.ErrBuf
	}
	_ = c.SetWriteDeadline(time.Now().Add(writeTimeout))
	framed := binary.BigEndian.AppendUint16(make([]byte, 0, 2+len(reply)), uint16(len(reply)))
	if _, err := c.Write(append(framed, reply...)); err != nil {
		c.Close() // half a message may have gone
		return err
	}
	s.connections.noteProgress(c)
	return nil
}

// Close answers what has come, and leaves the port to CoreDNS's listener.
func (s *tcpServer) Close() {
	_ = steer(s.socket, 0) // if that fails, the kernel turns to the others as ours goes
	_ = s.socket.SetDeadline(time.Now().Add(drainTime))
	s.accepting.Wait()
	s.socket.Close()
	endSteering(s.socket)
	s.closing.Store(true)
	for _, c := range s.connections.all() {
		_ = c.SetReadDeadline(time.Now().Add(drainTime))
	}
	abort := time.AfterFunc(closeWait, func() {
		for _, c := range s.connections.all() {
			c.Close()
		}
	})
	defer abort.Stop()
	s.serving.Wait()
}
