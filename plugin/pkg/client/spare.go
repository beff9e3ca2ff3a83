package client

import (
	"context"
	"net"
	"sync"
	"time"

	"github.com/coredns-dss/dss/plugin/pkg/probe"
	"github.com/coredns-dss/dss/plugin/pkg/record"
)

// maxSpares is above the mirrors of some names that are being probed at once.
const maxSpares = 256

// spares keeps the connections of TCP probes while a dial to their port is
// waiting for the ranking. The winner's saves it a round trip.
type spares struct {
	mu      sync.Mutex
	waiting map[uint16]int // by port
	conns   map[probe.Target]spare
}

type spare struct {
	conn   net.Conn
	opened time.Time
}

// probe is [probe.RoundTrip].
func (s *spares) probe(ctx context.Context, t probe.Target) (time.Duration, error) {
	if t.Service.Protocol != record.TCP {
		return probe.RoundTrip(ctx, t)
	}
	conn, rtt, err := probe.Connect(ctx, t)
	if err == nil && !s.keep(t, conn) {
		conn.Close()
	}
	return rtt, err
}

func (s *spares) keep(t probe.Target, conn net.Conn) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if _, has := s.conns[t]; has || s.waiting[t.Service.Port] == 0 || len(s.conns) == maxSpares {
		return false
	}
	s.conns[t] = spare{conn, time.Now()}
	return true
}

// want has connections to a port kept until the function that it returns is called.
func (s *spares) want(port uint16) (release func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.waiting == nil {
		s.waiting = map[uint16]int{}
		s.conns = map[probe.Target]spare{}
	}
	s.waiting[port]++
	return func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.waiting[port]--
		if s.waiting[port] == 0 {
			delete(s.waiting, port)
		}
		for t, one := range s.conns {
			if s.waiting[t.Service.Port] == 0 || one.isStale() {
				one.conn.Close()
				delete(s.conns, t)
			}
		}
	}
}

// isStale is for a server that soon ends a connection which says nothing.
func (s spare) isStale() bool { return time.Since(s.opened) > 100*time.Millisecond }

// take returns nil if there is none.
func (s *spares) take(t probe.Target) net.Conn {
	s.mu.Lock()
	defer s.mu.Unlock()
	one, ok := s.conns[t]
	if !ok || one.isStale() {
		return nil
	}
	delete(s.conns, t)
	return one.conn
}

// adopt gives a probe's connection what a dialer's own would have.
func adopt(base *net.Dialer, conn net.Conn) {
	config := base.KeepAliveConfig
	if !config.Enable && base.KeepAlive >= 0 {
		config = net.KeepAliveConfig{Enable: true, Idle: base.KeepAlive}
	}
	if config.Enable {
		_ = conn.(*net.TCPConn).SetKeepAliveConfig(config) // as in net.Dialer, the connection is good without
	}
}

// canAdopt reports whether a dialer makes its sockets as a probe does.
func canAdopt(base *net.Dialer) bool {
	return base.Control == nil && base.ControlContext == nil && base.LocalAddr == nil && !base.MultipathTCP()
}
