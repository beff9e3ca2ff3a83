package publish

import (
	"slices"

	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/plugin/dss/internal/answer"
	"github.com/coredns-dss/dss/plugin/dss/internal/authority"
	"github.com/coredns-dss/dss/plugin/dss/internal/content"
	"github.com/coredns-dss/dss/plugin/pkg/record"
)

// aliased is an ALIAS's records as its target had them. It never changes.
type aliased struct {
	node    *authority.Node // of the target; nil until that is first found
	answer  *answer.Answer  // nil for a target without DSS
	records []dns.RR
}

// aliasesOf returns those of a view as they are now. One whose target has gone stays as it was.
func aliasesOf(view *content.View, before []aliased, find content.Finder) []aliased {
	now := make([]aliased, len(view.Aliases))
	copy(now, before)
	var room content.Room
	for i := 0; find != nil && i < len(now); i++ {
		other, node, err := content.Target(view.AliasTarget(int32(len(view.Names)+i)), &room, find)
		if err != nil {
			continue
		}
		fresh := aliased{node: node}
		if n := other.NameOf(node); n != nil {
			fresh.answer = n.Answer()
		}
		if fresh.node != now[i].node || fresh.answer != now[i].answer {
			fresh.records = fresh.recordsAs(view.Aliases[i].Owner)
			now[i] = fresh
		}
	}
	return now
}

func (a aliased) recordsAs(owner string) (rrs []dns.RR) {
	if a.answer == nil {
		return a.node.RRset(dns.TypeAAAA).AppendRRs(a.node.RRset(dns.TypeA).AppendRRs(nil, owner), owner)
	}
	for _, rr := range a.answer.All() {
		rr = dns.Copy(rr)
		rr.Header().Name = owner
		rrs = append(rrs, rr)
	}
	return rrs
}

func (a aliased) isUnknown() bool { return a.node == nil }

func (a aliased) hasSameRecords(other aliased) bool {
	return a.isUnknown() == other.isUnknown() && slices.EqualFunc(a.records, other.records, isSame)
}

func (a aliased) hasSameAddresses(other aliased) bool {
	isSameAddress := func(x, y dns.RR) bool { return record.Is(x) && record.Is(y) || isSame(x, y) }
	return a.isUnknown() == other.isUnknown() && slices.EqualFunc(a.records, other.records, isSameAddress)
}
