package main

import (
	"context"
	"fmt"
	"log"
	"net/netip"
	"slices"
	"strconv"
	"sync"
	"time"

	"github.com/coredns-dss/dss/cmd/load-agent/internal/roundtrip"
	"github.com/coredns-dss/dss/internal/thishost"
	"github.com/coredns-dss/dss/plugin/pkg/report"
)

// listPause is how many times as long as it took to list the connections we wait
// before we do so again. So that costs under 1% of a core, however many there are.
const listPause = 150

// measurer gathers round trips, and queues them for each server.
type measurer struct {
	ports []uint16

	mu       sync.Mutex
	sites    *roundtrip.Sites
	nextList time.Time
	isBlind  bool
	queues   map[string]batch // by server
}

// batch has the round trips of each site.
type batch [][]report.RoundTrip

// newMeasurer returns nil where the kernel cannot be asked.
func newMeasurer(ports []uint16, addresses []netip.Addr) *measurer {
	if len(addresses) == 0 { // a dry run, for which every connection counts
		addresses = []netip.Addr{netip.IPv4Unspecified(), netip.IPv6Unspecified()}
	}
	m := &measurer{ports: ports, sites: roundtrip.NewSites(addresses, thishost.Has, thishost.AddressTowards), queues: map[string]batch{}}
	if err := m.list(); err != nil {
		log.Printf("warning: --measure is off, and only the load is reported: %v", err)
		return nil
	}
	for _, port := range ports {
		// It is no warning, since the service may start after us.
		if has, err := roundtrip.HasListener(port); err == nil && !has {
			log.Printf("--measure: nothing listens on TCP port %d yet; if the service is running, it has another port or network namespace", port)
		}
	}
	return m
}

func parsePort(text string) (uint16, error) {
	port, err := strconv.ParseUint(text, 10, 16)
	if err != nil || port == 0 {
		return 0, fmt.Errorf("expected a TCP port from 1 to 65535, found %q", text)
	}
	return uint16(port), nil
}

func (m *measurer) list() error {
	start := time.Now()
	if start.Before(m.nextList) {
		return nil
	}
	err := roundtrip.List(m.ports, func(c roundtrip.Connection) { m.sites.Add(c, start) })
	m.nextList = start.Add(listPause * time.Since(start))
	return err
}

// watch runs until the context ends.
func (m *measurer) watch(ctx context.Context) {
	err := roundtrip.WatchClosing(ctx, m.ports, func(c roundtrip.Connection) {
		m.mu.Lock()
		defer m.mu.Unlock()
		m.sites.Add(c, time.Now())
	})
	if err != nil {
		log.Printf("warning: --measure sees only the connections that are open at a report: %v", err)
	}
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
	err := m.list()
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
	return taken, err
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
