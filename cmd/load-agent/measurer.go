package main

import (
	"log"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/coredns-dss/dss/cmd/load-agent/internal/roundtrip"
	"github.com/coredns-dss/dss/cmd/load-agent/internal/sockets"
	"github.com/coredns-dss/dss/internal/thishost"
	"github.com/coredns-dss/dss/plugin/pkg/report"
)

// measurer gathers round trips, and queues them for each server.
type measurer struct {
	mu      sync.Mutex
	sites   *roundtrip.Sites
	listErr error
	isBlind bool
	queues  map[string]batch // by server
}

// batch has the round trips of each site.
type batch [][]report.RoundTrip

func newMeasurer(addresses []netip.Addr) *measurer {
	if len(addresses) == 0 { // a dry run, for which every connection counts
		addresses = []netip.Addr{netip.IPv4Unspecified(), netip.IPv6Unspecified()}
	}
	return &measurer{sites: roundtrip.NewSites(addresses, thishost.Has, thishost.AddressTowards), queues: map[string]batch{}}
}

func (m *measurer) Observe(c sockets.Connection) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.sites.Add(c, time.Now())
}

func (m *measurer) Listed(_ time.Time, err error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.listErr = err
}

// subscribe starts a queue for a server, until the returned function is called.
func (m *measurer) subscribe(server string) func() {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.queues[server] = make(batch, len(m.sites.All))
	return func() {
		m.mu.Lock()
		defer m.mu.Unlock()
		delete(m.queues, server)
	}
}

// take returns all that a server has not had yet, even with an error.
func (m *measurer) take(server string) (batch, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.warnIfBlind()
	for i, site := range m.sites.All {
		due := site.TakeDue(time.Now())
		for _, queue := range m.queues {
			queue[i] = append(queue[i], due...)
			// What a slow server misses comes again.
			queue[i] = slices.Delete(queue[i], 0, max(len(queue[i])-2*roundtrip.MaxBatch, 0))
		}
	}
	taken := m.queues[server]
	m.queues[server] = make(batch, len(m.sites.All))
	return taken, m.listErr
}

func (m *measurer) warnIfBlind() {
	err := m.sites.Blind()
	if err != nil && !m.isBlind {
		log.Printf("warning: --measure: %v", err)
	} else if err == nil && m.isBlind {
		log.Print("--measure has found a connection to go by")
	}
	m.isBlind = err != nil
}
