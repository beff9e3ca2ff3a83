package dssfilter

import (
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/plugin/pkg/lookup"
	"github.com/coredns-dss/dss/plugin/pkg/record"
	"github.com/coredns-dss/dss/plugin/pkg/selection"
)

// choice is the addresses to answer with, best first, and their records.
type choice struct {
	addresses []netip.Addr
	records   []record.DSS
}

// choose takes the best ranked of the addresses offered. It does not fill up
// with unranked ones: clients reorder, and would use them as much.
func choose(mirrors []selection.Mirror, offered []netip.Addr, keep int) choice {
	c := pick(mirrors, offered, keep, func(s selection.State) bool { return s == selection.Ranked })
	if len(c.addresses) == 0 && mirrors[0].State == selection.Ranked {
		// The upstream offers other addresses than those that are best.
		c = pick(mirrors, offered, len(offered), selection.State.Usable)
	}
	if len(c.addresses) == 0 {
		c = pick(mirrors, offered, len(offered), func(selection.State) bool { return true })
		c.addresses = offered
	}
	if len(c.records) < len(c.addresses) {
		c.records = nil // a client would give the last one to the address that has none
	}
	return c
}

func pick(mirrors []selection.Mirror, offered []netip.Addr, limit int, wanted func(selection.State) bool) choice {
	limit = min(limit, len(offered))
	c := choice{make([]netip.Addr, 0, limit), make([]record.DSS, 0, limit)}
	for i := 0; i < len(mirrors) && len(c.addresses) < limit; i++ {
		m := &mirrors[i]
		if !wanted(m.State) || !slices.Contains(offered, m.Address) || slices.Contains(c.addresses, m.Address) {
			continue
		}
		if c.addresses = append(c.addresses, m.Address); m.HasRecord() {
			c.records = append(c.records, m.Record)
		}
	}
	return c
}

// narrow returns the reply with only the chosen addresses, for at most the
// given time. The reply's own records may be shared, and stay as they are.
func (f *filter) narrow(m *dns.Msg, upstream lookup.Answer, chosen choice, lifetime time.Duration) *dns.Msg {
	out := *m
	maxTTL := uint32(f.maxTTL / time.Second)
	ttl := min(uint32(lifetime/time.Second), maxTTL)
	capped := func(rr dns.RR, limit uint32) dns.RR {
		if rr.Header().Ttl > limit {
			rr = dns.Copy(rr)
			rr.Header().Ttl = limit
		}
		return rr
	}

	out.Answer = make([]dns.RR, 0, len(m.Answer))
	addresses := make([]dns.RR, len(chosen.addresses))
	for _, rr := range m.Answer {
		if address, ok := record.AddressOf(rr); !ok || !strings.EqualFold(rr.Header().Name, upstream.Owner) {
			out.Answer = append(out.Answer, capped(rr, maxTTL))
		} else if i := slices.Index(chosen.addresses, address); i >= 0 {
			addresses[i] = capped(rr, ttl)
		}
	}
	out.Answer = append(out.Answer, slices.DeleteFunc(addresses, func(rr dns.RR) bool { return rr == nil })...)
	if len(chosen.addresses) < len(upstream.Addresses) {
		out.AuthenticatedData = false // a part of an RRset is not what was validated
	}

	if len(chosen.records) > 0 {
		out.Extra = make([]dns.RR, 0, len(chosen.records)+len(m.Extra))
		for _, d := range chosen.records {
			out.Extra = append(out.Extra, d.RR(upstream.Owner, min(ttl, upstream.TTL)))
		}
		for _, rr := range m.Extra {
			if _, isDSS := record.FromRR(rr); !isDSS {
				out.Extra = append(out.Extra, rr)
			}
		}
	}
	return &out
}
