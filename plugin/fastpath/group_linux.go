package fastpath

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"net"
	"runtime"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sys/unix"

	"github.com/coredns-dss/dss/plugin/internal/plain"
)

const (
	isSupported = true
	// maxInChain bounds the packets that one address has under way in the chain.
	maxInChain = 2048
	// chainWait is what CoreDNS gives them when it stops.
	chainWait = 5 * time.Second
)

// group is a socket and a goroutine for each core, beside CoreDNS's socket.
type group struct {
	listener *listener
	sockets  []*socket
	closing  atomic.Bool
	workers  sync.WaitGroup
	inChain  chan struct{}
}

func openGroup(address string, l *listener) (*group, error) {
	g := &group{listener: l, inChain: make(chan struct{}, maxInChain)}
	for range runtime.GOMAXPROCS(0) {
		s, err := openSocket(address)
		if err != nil {
			g.close()
			return nil, err
		}
		g.sockets = append(g.sockets, s)
		g.workers.Go(func() { g.work(s) })
	}
	if err := g.sockets[0].steer(len(g.sockets)); err != nil {
		g.close()
		return nil, fmt.Errorf("cannot steer packets: %w", err)
	}
	return g, nil
}

// close answers what is queued, and leaves the port to CoreDNS's socket.
func (g *group) close() {
	if len(g.sockets) == 0 {
		return
	}
	_ = g.sockets[0].steer(0) // if that fails, the kernel turns to the others as ours go
	g.closing.Store(true)
	for _, s := range g.sockets {
		s.wake()
	}
	g.workers.Wait()
	g.awaitChain()
	for _, s := range g.sockets {
		s.close()
	}
	endSteering(g.sockets[0].local)
}

func (g *group) awaitChain() {
	timeout := time.After(chainWait)
	for range maxInChain {
		select {
		case g.inChain <- struct{}{}:
		case <-timeout:
			return
		}
	}
}

func (g *group) work(s *socket) {
	b := newBatch(s)
	var current *target
	var a *answerer
	// With a queue that never empties, a close must end all the same.
	for drains := 0; drains < maxDrains; {
		isClosing := g.closing.Load()
		count, err := b.receive(!isClosing)
		if isClosing {
			drains++
		}
		if isClosing && count == 0 {
			return
		}
		if err != nil && !errors.Is(err, unix.EINTR) && !errors.Is(err, unix.EAGAIN) {
			log.Errorf("%s: %v", g.listener.address, err)
			time.Sleep(time.Second)
		}
		if t := g.listener.target.Load(); t != current {
			current = t
			a = newAnswerer(t.routes)
		}
		if anyPassed := g.handle(b, count, a, current); anyPassed || count == batchLen {
			runtime.Gosched() // or the chain and the reports would wait until we are preempted
		}
	}
}

// maxDrains is in batches, and more than a socket's queue holds.
const maxDrains = 1000

func (g *group) handle(b *batch, count int, a *answerer, t *target) (anyPassed bool) {
	passed := 0
	for i := range count {
		packet := b.packet(i)
		if len(packet) < plain.HeaderLen || binary.BigEndian.Uint16(packet[2:])&plain.FlagResponse != 0 {
			continue
		}
		if reply := a.answerSafely(b.room(), packet, b.sender(i).address()); reply != nil {
			b.reply(i, reply)
		} else if g.pass(b, i, t) {
			passed++
		}
	}
	answered := b.send()
	outcomes := &g.listener.outcomes
	outcomes.answered.Add(float64(answered))
	if answered < count {
		outcomes.passed.Add(float64(passed))
		outcomes.dropped.Add(float64(count - answered - passed))
	}
	return passed > 0
}

// pass gives a packet to the chain, unless that has too many.
func (g *group) pass(b *batch, i int, t *target) bool {
	select {
	case g.inChain <- struct{}{}:
	default:
		return false
	}
	s, to, control := b.socket, *b.sender(i), bytes.Clone(b.control(i))
	packet := bytes.Clone(b.packet(i))
	go func() {
		defer func() { <-g.inChain }()
		e := &exchange{server: t.server, local: s.local, remote: net.UDPAddrFromAddrPort(to.endpoint())}
		e.send = func(reply []byte) error { return s.sendOne(reply, control, &to) }
		e.serve(packet)
	}()
	return true
}
