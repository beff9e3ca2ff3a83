package dss

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/coredns/coredns/plugin"
	"github.com/coredns/coredns/plugin/file"
	"github.com/coredns/coredns/request"
	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/plugin/dss/internal/live"
	"github.com/coredns-dss/dss/plugin/dss/internal/zone"
	"github.com/coredns-dss/dss/plugin/pkg/record"
)

// lookup answers as the file plugin does, mends what that gets wrong, and puts
// live records in the place of the zone file's.
func (h *handler) lookup(ctx context.Context, w dns.ResponseWriter, r *dns.Msg, name string, z *served, view *zone.View) (int, error) {
	state := request.Request{W: w, Req: r}
	if state.QType() == dns.TypeANY {
		state = state.NewWithQuestion(name, typeForANY(view, name))
	}
	m := newReply(r)
	var result file.Result
	m.Answer, m.Ns, m.Extra, result = view.Static().Lookup(ctx, state, name)
	view.PutSerial(m.Answer)
	view.PutSerial(m.Ns)
	if result == file.NameError && name == view.Origin && len(m.Answer) == 0 {
		result = file.NoData // the tree has no node for an apex with only SOA and NS
	}
	switch empty := len(m.Answer) == 0; {
	case empty && (result == file.NameError || result == file.Success) && z.fall.Through(name):
		return plugin.NextOrFailure(pluginName, h.next, ctx, w, r)
	case result == file.NameError:
		m.Rcode = dns.RcodeNameError
	case result == file.Delegation:
		m.Authoritative = !empty
	case result == file.ServerFailure && empty:
		return dns.RcodeServerFailure, nil
	case result == file.ServerFailure:
		m.Rcode = dns.RcodeServerFailure
	}

	m.Answer = withoutRepeats(m.Answer)
	if result != file.Delegation {
		m.Extra = h.withLiveAddresses(m.Extra, r)
		h.putLiveAnswer(m, r, state.QType())
	}
	if z.signer != nil && len(m.Answer) == 0 && m.Authoritative && m.Rcode == dns.RcodeSuccess && state.Do() {
		if _, n := h.nameFor(name); n != nil {
			signDenial(ctx, z.signer, w, m, view.Origin)
		}
	}
	return dns.RcodeSuccess, w.WriteMsg(m)
}

// typeForANY chooses one RRset of the name, as RFC 8482 §4.1 allows.
func typeForANY(view *zone.View, name string) uint16 {
	for _, rrtype := range view.Types(view.Source(name)) {
		if rrtype != dns.TypeRRSIG && rrtype != dns.TypeNSEC && rrtype != dns.TypeDS {
			return rrtype
		}
	}
	return dns.TypeCNAME // which a DNAME above may give
}

// withoutRepeats drops what a loop of aliases, or a DNAME used twice, lists again.
func withoutRepeats(answer []dns.RR) []dns.RR {
	isAlias := func(rr dns.RR) bool {
		rrtype := rr.Header().Rrtype
		if signature, ok := rr.(*dns.RRSIG); ok {
			rrtype = signature.TypeCovered
		}
		return rrtype == dns.TypeCNAME || rrtype == dns.TypeDNAME
	}
	if len(answer) < 3 || !isAlias(answer[0]) {
		return answer
	}
	kept := make([]dns.RR, 0, len(answer))
	for _, rr := range answer {
		if !isAlias(rr) || !slices.ContainsFunc(kept, func(earlier dns.RR) bool { return dns.IsDuplicate(earlier, rr) }) {
			kept = append(kept, rr)
		}
	}
	return kept
}

// nameFor returns the name with DSS that answers for a lower-case name, or nil.
func (h *handler) nameFor(name string) (*served, *live.Name) {
	z := h.zoneOf(name)
	if z == nil {
		return nil, nil
	}
	view := z.view()
	if view == nil {
		return nil, nil
	}
	if n := view.Live[name]; n != nil || !view.HasWildcards {
		return z, n
	}
	return z, view.Live[view.Source(name)]
}

// putLiveAnswer replaces the end of the answer, if an alias or a wildcard has
// led to a name with DSS.
func (h *handler) putLiveAnswer(m, r *dns.Msg, qtype uint16) {
	if !live.Owns(qtype) {
		return
	}
	// The end is the first record of the type, or else the target of the last alias.
	var owner string
	var found dns.RR
	for i := 0; i < len(m.Answer) && found == nil; i++ {
		if alias, ok := m.Answer[i].(*dns.CNAME); ok {
			owner = alias.Target
		} else if m.Answer[i].Header().Rrtype == qtype {
			found, owner = m.Answer[i], m.Answer[i].Header().Name
		}
	}
	if owner == "" || found == nil && (m.Rcode != dns.RcodeSuccess || len(m.Ns) == 0 || m.Ns[0].Header().Rrtype != dns.TypeSOA) {
		return
	}
	z, n := h.nameFor(strings.ToLower(owner))
	if n == nil || found == nil && !n.Live || needsSignatures(z.view(), r) || found != nil && !isFrom(n, found) {
		return
	}
	set := z.recordsFor(n, r, qtype)
	if found == nil && len(set.Answer) > 0 {
		return // it is another server block that has nothing
	}
	aliases := slices.DeleteFunc(slices.Clone(m.Answer), func(rr dns.RR) bool { return rr.Header().Name == owner })
	m.Answer, m.Ns, m.Extra = append(aliases, renamed(set.Answer, owner)...), nil, renamed(set.Attached, owner)
	if len(set.Answer) == 0 {
		m.Ns = []dns.RR{shortSOA(z.view())}
	}
}

// isFrom tells our records from those of another server block, to which an alias may have led.
func isFrom(n *live.Name, rr dns.RR) bool {
	address, ok := record.AddressOf(rr)
	if d, isDSS := record.FromRR(rr); isDSS {
		address, ok = d.Address, true
	}
	return !ok || slices.ContainsFunc(n.Addresses, func(own dns.RR) bool {
		ownAddress, _ := record.AddressOf(own)
		return ownAddress == address
	})
}

func renamed(rrs []dns.RR, owner string) []dns.RR {
	if len(rrs) == 0 || rrs[0].Header().Name == owner {
		return rrs
	}
	copies := make([]dns.RR, len(rrs))
	for i, rr := range rrs {
		copies[i] = dns.Copy(rr)
		copies[i].Header().Name = owner
	}
	return copies
}

// shortSOA is for a family that is all drained, which must not be remembered for long.
func shortSOA(view *zone.View) dns.RR {
	soa := *view.SOA()
	soa.Minttl = min(soa.Minttl, uint32(view.LiveTTL/time.Second))
	soa.Hdr.Ttl = min(soa.Hdr.Ttl, soa.Minttl)
	return &soa
}

// withLiveAddresses mends the addresses that come with MX, SRV and NS answers.
// A resolver may cache them, dead mirrors and long TTLs included.
func (h *handler) withLiveAddresses(extra []dns.RR, r *dns.Msg) []dns.RR {
	var mended []dns.RR
	for i, rr := range extra {
		header := rr.Header()
		z, n := h.nameFor(header.Name)
		switch {
		case n == nil || n.Signed || !live.Owns(header.Rrtype):
			mended = append(mended, rr)
		case i == 0 || extra[i-1].Header().Rrtype != header.Rrtype || extra[i-1].Header().Name != header.Name:
			mended = append(mended, renamed(z.recordsFor(n, r, header.Rrtype).Answer, header.Name)...)
		}
	}
	return mended
}
