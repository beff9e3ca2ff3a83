// Package socket keeps sockets of ours beside CoreDNS's, on the same address, since CoreDNS
// has no hook on its own. The kernel picks one of a port's sockets by a program that we give it.
package socket

import (
	"context"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/coredns/coredns/core/dnsserver"
	clog "github.com/coredns/coredns/plugin/pkg/log"
	"github.com/coredns/coredns/plugin/pkg/transport"

	"github.com/coredns-dss/dss/internal/lifecycle"
)

// handOverWait is for the next instance's server, whose goroutine has been started.
const handOverWait = 2 * time.Second

// Pool has one plugin's listeners. They outlive reloads, since closing a socket
// drops its queue and moves the others' numbers.
type Pool[Config any] struct {
	Log clog.P
	// Open binds the sockets, steers to them and serves them, until they are closed.
	Open func(*Listener[Config]) (lifecycle.Closer, error)
	// Otherwise says what follows if that fails.
	Otherwise string

	listeners lifecycle.Pool[string, *Listener[Config]]
}

// Target is the instance that answers.
type Target[Config any] struct {
	Server *dnsserver.Server
	Config Config
}

// Listener is a plugin's sockets on one address.
type Listener[Config any] struct {
	Name string // of CoreDNS's server

	pool        *Pool[Config]
	target      atomic.Pointer[Target[Config]]
	isMisrouted atomic.Bool
	isSuspect   atomic.Bool
	repairTimer repairTimer // only review touches it
	tasks       lifecycle.Tasks

	mu      sync.Mutex
	sockets lifecycle.Closer // nil while there are none
	latest  *Claim[Config]
	closed  bool
}

// Address returns what to listen on.
func (l *Listener[Config]) Address() string { return strings.TrimPrefix(l.Name, transport.DNS+"://") }

// Target returns the same pointer until a reload.
func (l *Listener[Config]) Target() *Target[Config] { return l.target.Load() }

// NoteMisrouted says that a socket has got what another should have.
func (l *Listener[Config]) NoteMisrouted() { l.isMisrouted.Store(true) }

// IsMisrouted reports whether that has been noted lately.
func (l *Listener[Config]) IsMisrouted() bool { return l.isMisrouted.Load() }

// Prober is sockets that can find out whether the steering holds. They note it if it does not.
type Prober interface{ Probe() }

// NoteSuspicion is for a sign of misrouting that a client could have faked. It brings a probe.
func (l *Listener[Config]) NoteSuspicion() { l.isSuspect.Store(true) }

// IsSuspect reports whether that has been noted lately.
func (l *Listener[Config]) IsSuspect() bool { return l.isSuspect.Load() }

// Claim is one instance's share of a listener.
type Claim[Config any] struct {
	*Listener[Config]
	leave   func()
	settled chan struct{} // closed once it serves, or never will
	settle  func()
}

// Claim is for the start of an instance. It opens nothing: CoreDNS's socket must be bound first, to be the first of its port.
func (p *Pool[Config]) Claim(name string) *Claim[Config] {
	c := &Claim[Config]{settled: make(chan struct{})}
	c.settle = sync.OnceFunc(func() { close(c.settled) })
	c.Listener, c.leave, _ = p.listeners.Acquire(name, func() (*Listener[Config], error) { // which cannot fail
		l := &Listener[Config]{Name: name, pool: p}
		l.tasks.Every(reviewInterval, l.review)
		return l, nil
	})
	c.mu.Lock()
	defer c.mu.Unlock()
	c.latest = c
	return c
}

// Serve is for when CoreDNS's own socket is bound, and so only if the Corefile has loaded.
func (c *Claim[Config]) Serve(server *dnsserver.Server, config Config) {
	defer c.settle()
	c.target.Store(&Target[Config]{server, config})
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.sockets == nil && !c.closed {
		c.open()
	}
}

// Release waits for a successor, so that no reply comes from a Corefile that has been replaced.
func (c *Claim[Config]) Release() {
	c.settle()
	c.mu.Lock()
	latest := c.latest
	c.mu.Unlock()
	select {
	case <-latest.settled:
	case <-time.After(handOverWait):
	}
	c.leave()
}

func (l *Listener[Config]) open() {
	sockets, err := l.pool.Open(l)
	if err != nil {
		l.pool.Log.Errorf("%s: %s: %v", l.Name, l.pool.Otherwise, err)
		sockets = nil
	}
	l.sockets = sockets
}

// review opens our sockets anew if queries keep missing them. The kernel picks a
// socket by its number, and those move when another process leaves the port.
func (l *Listener[Config]) review(context.Context) {
	l.mu.Lock()
	defer l.mu.Unlock()
	isMisrouted, isSuspect := l.isMisrouted.Swap(false), l.isSuspect.Swap(false)
	if prober, ok := l.sockets.(Prober); ok && isSuspect {
		prober.Probe()
	}
	// Without sockets, every query misses them.
	if !l.repairTimer.isAmiss(isMisrouted || isSuspect && l.sockets == nil, time.Now()) {
		return
	}
	if l.sockets != nil {
		l.pool.Log.Warningf("%s: queries miss our sockets, so they are opened anew; does another process have the port?", l.Name)
		l.sockets.Close()
	}
	l.open()
}

// Close implements [lifecycle.Closer].
func (l *Listener[Config]) Close() {
	l.tasks.Stop()
	l.mu.Lock()
	defer l.mu.Unlock()
	l.closed = true
	if l.sockets != nil {
		l.sockets.Close()
	}
}
