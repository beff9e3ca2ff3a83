// Package sockets asks the kernel about the TCP connections to some ports. It needs Linux, but no privilege.
package sockets

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"sync"
	"time"
)

const (
	// listPause is how many times as long as a listing took we wait before the next.
	// So listings cost under 2% of a core, however many connections there are.
	listPause = 60
	// longestPause is for a listing that took long because the process stood still.
	longestPause = 30 * time.Second
)

// Observer is told of connections. Its calls come one at a time.
type Observer interface {
	// Observe takes a connection that is being listed, or one of a sample of those that close.
	Observe(Connection)
	// Listed ends a listing.
	Listed(now time.Time, err error)
}

// Reader shares one reading of the sockets among its observers. The zero value has none.
type Reader struct {
	observers map[uint16][]Observer // by port
	all       []Observer
	ports     []uint16

	mu        sync.Mutex
	hasListed bool
	nextList  time.Time
}

// ParsePort reads a TCP port.
func ParsePort(text string) (uint16, error) {
	port, err := strconv.ParseUint(text, 10, 16)
	if err != nil || port == 0 {
		return 0, fmt.Errorf("expected a TCP port from 1 to 65535, found %q", text)
	}
	return uint16(port), nil
}

// Subscribe must come before any other call.
func (r *Reader) Subscribe(o Observer, ports ...uint16) {
	if r.observers == nil {
		r.observers = map[uint16][]Observer{}
	}
	r.all = append(r.all, o)
	for _, port := range ports {
		if !slices.Contains(r.ports, port) {
			r.ports = append(r.ports, port)
		}
		if !slices.Contains(r.observers[port], o) {
			r.observers[port] = append(r.observers[port], o)
		}
	}
}

// Ports returns those that have an observer.
func (r *Reader) Ports() []uint16 { return r.ports }

// List shows the observers the open connections, unless it is too soon for that.
func (r *Reader) List() {
	r.mu.Lock()
	defer r.mu.Unlock()
	start := time.Now()
	if len(r.ports) == 0 || start.Before(r.nextList) {
		return
	}
	err := listOpen(r.ports, r.pass)
	end := time.Now()
	for _, o := range r.all {
		o.Listed(end, err)
	}
	// No pause follows the first, since it takes two to give a rate.
	if r.hasListed {
		r.nextList = start.Add(min(listPause*end.Sub(start), longestPause))
	}
	r.hasListed = true
}

// Watch shows the observers connections as they close, until the context ends.
func (r *Reader) Watch(ctx context.Context) error {
	if len(r.ports) == 0 {
		return nil
	}
	return watchClosing(ctx, r.ports, func(c Connection) {
		r.mu.Lock()
		defer r.mu.Unlock()
		r.pass(c)
	})
}

func (r *Reader) pass(c Connection) {
	for _, o := range r.observers[c.Port] {
		o.Observe(c)
	}
}
