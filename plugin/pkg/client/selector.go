// Package client chooses among the mirrors of a name by their DSS records.
//
// Most programs need only a [Dialer]:
//
//	var dialer client.Dialer
//	transport := &http.Transport{DialContext: dialer.DialContext}
//	web := &http.Client{Transport: transport}
package client

import (
	"context"
	"net"
	"net/netip"
	"strings"
	"sync"

	"github.com/coredns-dss/dss/plugin/pkg/lookup"
	"github.com/coredns-dss/dss/plugin/pkg/probe"
	"github.com/coredns-dss/dss/plugin/pkg/record"
	"github.com/coredns-dss/dss/plugin/pkg/selection"
)

// Mirror is one address of a name, with its state and its score.
type Mirror = selection.Mirror

// Selector ranks mirrors and keeps the results for their TTL. The zero value
// works, with the system's resolver. It is safe for concurrent use. Set its
// fields before the first use.
type Selector struct {
	// Server is the DNS server to ask, as HOST[:PORT].
	Server string
	// Attached reads the records that come with the addresses, which saves a
	// query. Set it only if Server itself runs dss or dssfilter.
	Attached bool
	// AllowPrivate lets loopback, private and link-local addresses be probed.
	AllowPrivate bool
	// Sources are the local addresses of a multihomed host, one for each link.
	Sources []netip.Addr
	// Policy overrides the records' choice between METRIC and SPREAD.
	Policy selection.Policy
	// Probe replaces [probe.RoundTrip].
	Probe probe.Func

	once   sync.Once
	shared *selection.Engine
	spares spares
}

func (s *Selector) engine() *selection.Engine {
	s.once.Do(func() {
		config := selection.Config{Probe: s.Probe, Sources: s.Sources, Policy: s.Policy}
		if s.Probe == nil {
			config.Probe = s.spares.probe
		}
		if s.AllowPrivate {
			config.AllowPrivate = selection.Everything()
		}
		s.shared = selection.New(config)
	})
	return s.shared
}

// Select returns every mirror of a name, best first; those that are not
// [selection.State.Usable] come last. The service is such as "tcp/443", or
// empty for each address's default record. A name without DSS gives its
// addresses as they came, unranked.
func (s *Selector) Select(ctx context.Context, name, service string) ([]Mirror, error) {
	parsed, err := record.ParseService(service)
	if err != nil {
		return nil, err
	}
	return s.mirrors(ctx, selection.Key{Name: strings.ToLower(name), Service: parsed})
}

func (s *Selector) mirrors(ctx context.Context, key selection.Key) ([]Mirror, error) {
	if err := s.Policy.Check(); err != nil {
		return nil, err
	}
	result := s.engine().Cached(key)
	if result == nil {
		var err error
		if result, err = s.engine().Select(ctx, key, s.fetch(key.Name, nil)); err != nil {
			return nil, &net.DNSError{Err: err.Error(), UnwrapErr: err, Name: key.Name, IsTemporary: true}
		}
	}
	mirrors := s.order(result)
	if len(mirrors) == 0 {
		return nil, &net.DNSError{Err: "no such host", Name: key.Name, Server: s.Server, IsNotFound: true}
	}
	return mirrors, nil
}

func (s *Selector) fetch(name string, system *net.Resolver) selection.Fetch {
	return fetcher{resolver: lookup.Resolver{Server: s.Server}, system: system, name: name, attached: s.Attached, allowsPrivate: s.AllowPrivate}.fetch
}

func (s *Selector) order(result *selection.Result) []Mirror {
	order := result.Order(make([]*Mirror, 0, 16), s.Policy)
	mirrors := make([]Mirror, len(order))
	for i, m := range order {
		mirrors[i] = *m
	}
	return mirrors
}

// Close ends the background work at once. Without it, that ends a TTL after
// the last use. A closed Selector selects nothing.
func (s *Selector) Close() { s.engine().Close() }
