package publish

import (
	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/plugin/dss/internal/answer"
	"github.com/coredns-dss/dss/plugin/dss/internal/authority"
	"github.com/coredns-dss/dss/plugin/dss/internal/content"
)

// frozenHints gives address hints the addresses that a transfer has. They follow
// only names of the same zone, whose changes raise its serial.
type frozenHints struct {
	view    *content.View
	answers []*answer.Answer
}

func (f frozenHints) Hint(target authority.Name, rrtype uint16) (authority.RRset, bool) {
	n := content.Follow(target, new(content.Room), func(authority.Name) (*content.View, bool) { return f.view, true })
	if n == nil {
		return authority.RRset{}, false
	}
	a := f.answers[n.Index]
	return a.TransferredRRset(rrtype), n.Live || a.IsSteered()
}

// bindings returns a name's HTTPS and SVCB records.
func (f frozenHints) bindings(node *authority.Node) (rrs []dns.RR) {
	for _, set := range f.view.Index.Bindings(node, f) {
		rrs = set.AppendRRs(rrs, node.Name.String())
	}
	return rrs
}

func isSame(a, b dns.RR) bool { return a.Header().Ttl == b.Header().Ttl && dns.IsDuplicate(a, b) }
