package fastpath

import (
	"context"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/coredns/coredns/core/dnsserver"
	"github.com/coredns/coredns/plugin/pkg/transport"
	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/internal/lifecycle"
)

const (
	// handOverWait is for the next instance's server, whose goroutine has been started.
	handOverWait = 2 * time.Second
)

// listeners outlive reloads, since closing a socket drops its queue and moves the others' numbers.
var listeners lifecycle.Pool[string, *listener]

// target is the instance that answers.
type target struct {
	server *dnsserver.Server
	routes routes
}

// listener is our sockets on one address.
type listener struct {
	address  string // as CoreDNS names it
	target   atomic.Pointer[target]
	outcomes outcomes
	// isMisrouted is set when CoreDNS's own socket answers what ours should have got.
	isMisrouted atomic.Bool
	repairTimer repairTimer // only review touches it
	tasks       lifecycle.Tasks

	mu     sync.Mutex
	group  *group // nil while there are no sockets
	latest *claim
	closed bool
}

// claim is one instance's share of a listener.
type claim struct {
	listener *listener
	routes   routes
	leave    func()
	settled  chan struct{} // closed once it serves, or never will
	settle   func()
}

// newClaim opens nothing. CoreDNS's socket must be bound first, to be the first of its port.
func newClaim(address string, table routes) *claim {
	c := &claim{routes: table, settled: make(chan struct{})}
	c.settle = sync.OnceFunc(func() { close(c.settled) })
	c.listener, c.leave, _ = listeners.Acquire(address, func() (*listener, error) { // which cannot fail
		l := &listener{address: address, outcomes: newOutcomes(address)}
		l.tasks.Every(reviewInterval, l.review)
		return l, nil
	})
	c.listener.mu.Lock()
	defer c.listener.mu.Unlock()
	c.listener.latest = c
	return c
}

func (c *claim) serve(server *dnsserver.Server) dns.DecorateWriter {
	defer c.settle()
	l := c.listener
	l.target.Store(&target{server, c.routes})
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.group == nil && !l.closed {
		l.open()
	}
	return func(w dns.Writer) dns.Writer { return misrouteWatcher{w, &l.isMisrouted} }
}

// release waits for a successor, so that no reply comes from a Corefile that has been replaced.
func (c *claim) release() {
	c.settle()
	c.listener.mu.Lock()
	latest := c.listener.latest
	c.listener.mu.Unlock()
	select {
	case <-latest.settled:
	case <-time.After(handOverWait):
	}
	c.leave()
}

func (l *listener) open() {
	var err error
	l.group, err = openGroup(strings.TrimPrefix(l.address, transport.DNS+"://"), l)
	if err != nil {
		log.Errorf("%s: the chain answers all queries: %v", l.address, err)
	}
}

// review opens our sockets anew if queries keep missing them. The kernel picks a
// socket by its number, and those move when another process leaves the port.
func (l *listener) review(context.Context) {
	if l.repairTimer.isAmiss(l.isMisrouted.Swap(false), time.Now()) {
		l.reopen()
	}
}

func (l *listener) reopen() {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.group != nil {
		log.Warningf("%s: queries miss our sockets, so they are opened anew; does another process have the port?", l.address)
		l.group.close()
	}
	l.open()
}

// Close implements [lifecycle.Closer].
func (l *listener) Close() {
	l.tasks.Stop()
	l.mu.Lock()
	defer l.mu.Unlock()
	l.closed = true
	if l.group != nil {
		l.group.close()
	}
}
