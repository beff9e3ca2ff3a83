package client

import (
	"cmp"
	"context"
	"errors"
	"net"
	"net/netip"
	"sync"
	"time"

	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/plugin/pkg/lookup"
	"github.com/coredns-dss/dss/plugin/pkg/record"
	"github.com/coredns-dss/dss/plugin/pkg/selection"
)

const (
	// shortTTL is for what DNS gave no TTL for, or gave only in part.
	shortTTL = 5 * time.Second
	maxTTL   = time.Hour
	// stragglerWait is how long the other queries get once one has brought
	// addresses. Some networks drop queries for types that they do not know.
	stragglerWait = 1500 * time.Millisecond
)

// hostsOnly can reach no server, so it answers from literals and the hosts file.
var hostsOnly = net.Resolver{PreferGo: true, Dial: func(context.Context, string, string) (net.Conn, error) {
	return nil, errors.ErrUnsupported
}}

type fetcher struct {
	resolver lookup.Resolver
	name     string
	attached bool
}

func (f fetcher) fetch(ctx context.Context) (selection.Facts, error) {
	if addresses, err := hostsOnly.LookupNetIP(ctx, "ip", f.name); err == nil {
		for i := range addresses {
			addresses[i] = addresses[i].Unmap()
		}
		return selection.Facts{Addresses: addresses, TTL: shortTTL}, nil
	}
	for _, name := range f.resolver.Names(f.name) {
		if facts, err := f.fetchAbsolute(ctx, name); err != nil || len(facts.Addresses) > 0 {
			return facts, err
		}
	}
	return selection.Facts{TTL: shortTTL}, nil
}

type outcome struct {
	lookup.Answer
	err error
}

func (f fetcher) fetchAbsolute(ctx context.Context, name string) (selection.Facts, error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	stragglers := time.AfterFunc(maxTTL, cancel)
	defer stragglers.Stop()

	var v4, v6, dss outcome
	var wg sync.WaitGroup
	ask := func(into *outcome, qtype uint16) {
		wg.Go(func() {
			if *into = f.query(ctx, name, qtype); len(into.Addresses) > 0 {
				stragglers.Reset(stragglerWait)
			}
		})
	}
	ask(&v4, dns.TypeA)
	ask(&v6, dns.TypeAAAA)
	if f.attached {
		wg.Wait()
	}
	bare := func(o outcome) bool { return len(o.Addresses) > 0 && len(o.Records) == 0 }
	if !f.attached || bare(v4) || bare(v6) {
		ask(&dss, record.Type)
	}
	wg.Wait()

	facts := selection.Facts{Addresses: append(append([]netip.Addr(nil), v4.Addresses...), v6.Addresses...), Records: dss.Records, TTL: maxTTL}
	if len(facts.Addresses) == 0 {
		return facts, cmp.Or(v4.err, v6.err)
	}
	if len(facts.Records) == 0 {
		facts.Records = append(v4.Records, v6.Records...)
	}
	for _, o := range []outcome{v4, v6, dss} {
		if len(o.Addresses)+len(o.Records) > 0 {
			facts.TTL = min(facts.TTL, time.Duration(o.TTL)*time.Second)
		} else if o.err != nil {
			facts.TTL = min(facts.TTL, shortTTL)
		}
	}
	return facts, nil
}

func (f fetcher) query(ctx context.Context, name string, qtype uint16) outcome {
	reply, err := f.resolver.Query(ctx, name, qtype)
	if err != nil {
		return outcome{err: err}
	}
	if f.attached && qtype != record.Type {
		// A pointer that dangles leaves no records, so the DSS query is sent after all.
		answer, _ := reply.Attached()
		return outcome{Answer: answer}
	}
	return outcome{Answer: lookup.Read(reply.Msg)}
}
