package client

import (
	"cmp"
	"context"
	"errors"
	"net"
	"net/netip"
	"runtime"
	"slices"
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
	resolver      lookup.Resolver
	system        *net.Resolver // nil for the default
	name          string
	attached      bool
	allowsPrivate bool
}

// hasSplitDNS is set where a VPN can have some names go to servers that Go does not know of.
const hasSplitDNS = runtime.GOOS == "darwin" || runtime.GOOS == "windows"

func (f fetcher) fetch(ctx context.Context) (selection.Facts, error) {
	if addresses, err := addressesOf(ctx, &hostsOnly, f.name); err == nil {
		return selection.Facts{Addresses: addresses, TTL: shortTTL}, nil
	}
	if f.resolver.Server != "" {
		return f.search(ctx)
	}
	return f.checkedSearch(ctx, hasSplitDNS)
}

func addressesOf(ctx context.Context, resolver *net.Resolver, name string) ([]netip.Addr, error) {
	addresses, err := resolver.LookupNetIP(ctx, "ip", name)
	for i := range addresses {
		addresses[i] = addresses[i].Unmap()
	}
	return addresses, err
}

// checkedSearch lets the system say which addresses the name has. It may know more
// than DNS, but gives neither DSS records nor TTLs. With systemFirst, a name that
// it finds to be private goes no further.
func (f fetcher) checkedSearch(ctx context.Context, systemFirst bool) (selection.Facts, error) {
	ctx, cancel := context.WithCancel(ctx)
	var searching sync.WaitGroup
	defer searching.Wait()
	defer cancel()
	var found selection.Facts
	search := func() { found, _ = f.search(ctx) } // the system has the last word on errors
	if !systemFirst {
		searching.Go(search)
	}
	addresses, err := addressesOf(ctx, f.system, f.name)
	if dnsErr, ok := errors.AsType[*net.DNSError](err); ok && dnsErr.IsNotFound {
		return selection.Facts{TTL: shortTTL}, nil
	} else if err != nil {
		return selection.Facts{}, err
	}
	isPublic := func(a netip.Addr) bool { return a.IsGlobalUnicast() && !a.IsPrivate() }
	if systemFirst && (f.allowsPrivate || slices.ContainsFunc(addresses, isPublic)) {
		searching.Go(search)
	}
	defer time.AfterFunc(stragglerWait, cancel).Stop()
	searching.Wait()

	// A steered name gives each query other addresses, all of which have records.
	isFound := func(a netip.Addr) bool {
		return slices.Contains(found.Addresses, a) || slices.ContainsFunc(found.Records, func(d record.DSS) bool { return d.Address == a })
	}
	if slices.ContainsFunc(addresses, isFound) {
		return found, nil
	}
	return selection.Facts{Addresses: addresses, TTL: shortTTL}, nil
}

// search goes on after an error, as package net does, and returns the first if no name has addresses.
func (f fetcher) search(ctx context.Context) (selection.Facts, error) {
	var firstErr error
	for _, name := range f.resolver.Names(f.name) {
		facts, err := f.fetchAbsolute(ctx, name)
		if len(facts.Addresses) > 0 {
			return facts, nil
		}
		firstErr = cmp.Or(firstErr, err)
	}
	return selection.Facts{TTL: shortTTL}, firstErr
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
	reply, err := f.resolver.QueryThrough(ctx, f.system, name, qtype)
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
