package fastpath

import (
	"fmt"
	"runtime"
	"sync"
	"sync/atomic"
	"time"
)

const (
	isSupported = true
	// maxInChain bounds the packets that one address has under way in the chain.
	maxInChain = 2048
	// chainWait is for those at a close. It holds up a reload, or the end of the process.
	chainWait = time.Second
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
