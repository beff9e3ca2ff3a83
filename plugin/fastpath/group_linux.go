package fastpath

import (
	"fmt"
	"runtime"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sys/unix"

	"github.com/coredns-dss/dss/internal/lifecycle"
	"github.com/coredns-dss/dss/plugin/internal/socket"
)

const (
	// maxInChain bounds the packets that one address has under way in the chain.
	maxInChain = 2048
	// chainWait is for those at a close. It holds up a reload, or the end of the process.
	chainWait = time.Second
)

// group is a socket and a goroutine for each core, beside CoreDNS's socket.
type group struct {
	listener *listener
	outcomes outcomes
	sockets  []*udpSocket
	closing  atomic.Bool
	workers  sync.WaitGroup
	inChain  chan struct{}
}

func openGroup(l *listener) (lifecycle.Closer, error) {
	g := &group{listener: l, outcomes: newOutcomes(l.Name), inChain: make(chan struct{}, maxInChain)}
	for range runtime.GOMAXPROCS(0) {
		s, err := openSocket(l.Address())
		if err != nil {
			g.Close()
			return nil, err
		}
		g.sockets = append(g.sockets, s)
		g.workers.Go(func() { g.work(s) })
	}
	if err := g.sockets[0].steer(len(g.sockets)); err != nil {
		g.Close()
		return nil, fmt.Errorf("cannot steer packets: %w", err)
	}
	return g, nil
}

// Close answers what is queued, and leaves the port to CoreDNS's socket.
func (g *group) Close() {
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
	socket.EndSteering(unix.SOCK_DGRAM, g.sockets[0].local.IP, g.sockets[0].local.Port)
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
