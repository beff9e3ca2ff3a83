package dss

import (
	"context"
	"slices"

	"github.com/coredns/coredns/plugin"
	"github.com/coredns/coredns/plugin/file"
	"github.com/coredns/coredns/request"
	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/plugin/dss/internal/content"
)

// lookup answers as the file plugin does, mends what that gets wrong, and puts
// live records in the place of the zone file's.
func (h *handler) lookup(ctx context.Context, w dns.ResponseWriter, r *dns.Msg, name string, z *blockZone, view *content.View) (int, error) {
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
		m.Extra = h.withLiveAddresses(m.Extra, query{ctx, w, r})
		h.putLiveAnswer(m, query{ctx, w, r}, state.QType())
	}
	if z.signer != nil && len(m.Answer) == 0 && m.Authoritative && m.Rcode == dns.RcodeSuccess && state.Do() {
		if _, n := h.nameFor(name); n != nil {
			signDenial(ctx, z.signer, w, m, view.Origin)
		}
	}
	return dns.RcodeSuccess, w.WriteMsg(m)
}

// typeForANY chooses one RRset of the name, as RFC 8482 §4.1 allows.
func typeForANY(view *content.View, name string) uint16 {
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
