package publish

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"

	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/plugin/dss/internal/answer"
	"github.com/coredns-dss/dss/plugin/dss/internal/authority"
	"github.com/coredns-dss/dss/plugin/dss/internal/content"
	"github.com/coredns-dss/dss/plugin/pkg/record"
)

// The bounds on the differences kept for IXFR. Beyond them a secondary gets the whole zone.
const (
	maxSteps       = 64
	maxStepRecords = 100000
)

// snapshot is the zone as one serial names it. It never changes.
type snapshot struct {
	view    *content.View
	soa     *dns.SOA
	answers []*answer.Answer // by the name's index
	aliases []aliased
	steps   []step // that led here, oldest first
}

type step struct {
	from, to       *dns.SOA
	removed, added []dns.RR
}

// differsFrom reports whether a transfer would have other records. It makes none, which counts in a large zone.
func (s *snapshot) differsFrom(answers []*answer.Answer, aliases []aliased) bool {
	isSame := func(a, before *answer.Answer) bool {
		changed, _ := a.Differs(before)
		return !changed
	}
	return !slices.EqualFunc(answers, s.answers, isSame) || !slices.EqualFunc(aliases, s.aliases, aliased.hasSameRecords)
}

func (s *snapshot) changesTo(answers []*answer.Answer, aliases []aliased) (removed, added []dns.RR) {
	for i, a := range answers {
		if a != s.answers[i] {
			before := s.answers[i].All()
			after := a.All()
			removed = appendMissing(removed, before, after)
			added = appendMissing(added, after, before)
		}
	}
	// Aliases and hints may change TTL too, so all of a name's go and come.
	for i, after := range aliases {
		if before := s.aliases[i]; !after.hasSameRecords(before) {
			removed = append(removed, before.records...)
			added = append(added, after.records...)
		}
	}
	for _, node := range s.view.Index.WithBindings() {
		before := frozenHints{s.view, s.answers}.bindings(node)
		after := frozenHints{s.view, answers}.bindings(node)
		if !slices.EqualFunc(before, after, isSame) {
			removed = append(removed, before...)
			added = append(added, after...)
		}
	}
	return removed, added
}

// appendMissing appends the records of from that are not in other. Within a
// view each RRset keeps its TTL.
func appendMissing(dst, from, other []dns.RR) []dns.RR {
	type identity struct {
		address netip.Addr
		rdata   string
	}
	identify := func(rr dns.RR) identity {
		if generic, ok := rr.(*dns.RFC3597); ok {
			return identity{rdata: generic.Rdata}
		}
		address, _ := record.AddressOf(rr)
		return identity{address: address}
	}
	present := make(map[identity]bool, len(other))
	for _, rr := range other {
		present[identify(rr)] = true
	}
	for _, rr := range from {
		if !present[identify(rr)] {
			dst = append(dst, rr)
		}
	}
	return dst
}

// followedBy keeps the differences only for a zone that is transferred.
func (s *snapshot) followedBy(soa *dns.SOA, answers []*answer.Answer, aliases []aliased, isTransferred bool) *snapshot {
	var steps []step
	if isTransferred {
		removed, added := s.changesTo(answers, aliases)
		steps = append(slices.Clip(s.steps), step{s.soa, soa, removed, added})
	}
	first, records := len(steps), 0
	for first > 0 && len(steps)-first < maxSteps {
		records += len(steps[first-1].removed) + len(steps[first-1].added)
		if records > maxStepRecords {
			break
		}
		first--
	}
	return &snapshot{view: s.view, soa: soa, answers: answers, aliases: aliases, steps: slices.Clone(steps[first:])}
}

// Transfer sends the current snapshot to a secondary that has the given serial,
// or none if that is 0. The caller must drain the channel.
func (p *Publisher) Transfer(serial uint32) (<-chan []dns.RR, error) {
	s := p.snapshot.Load()
	if s == nil {
		return nil, errors.New("the zone has not loaded")
	}
	if slices.ContainsFunc(s.aliases, aliased.isUnknown) {
		p.Raise(0) // the target's zone may have started after ours, and BIND is slow to try again
		s = p.snapshot.Load()
	}
	if i := slices.IndexFunc(s.aliases, aliased.isUnknown); i >= 0 {
		return nil, fmt.Errorf("the target of the ALIAS at %s is not served yet", s.view.Aliases[i].Line)
	}
	out := make(chan []dns.RR)
	go func() {
		defer close(out)
		out <- []dns.RR{s.soa}
		if serial != 0 && later(serial, s.soa.Serial) == serial {
			return
		}
		if i := slices.IndexFunc(s.steps, func(st step) bool { return st.from.Serial == serial }); serial != 0 && i >= 0 {
			for _, st := range s.steps[i:] {
				out <- slices.Concat([]dns.RR{st.from}, st.removed, []dns.RR{st.to}, st.added)
			}
		} else {
			s.sendAll(out)
		}
		out <- []dns.RR{s.soa}
	}()
	return out, nil
}

func (s *snapshot) sendAll(out chan<- []dns.RR) {
	hints := frozenHints{s.view, s.answers}
	for node := range s.view.Index.Nodes() {
		n := s.view.NameOf(node)
		owner := node.Name.String()
		var records []dns.RR
		for _, set := range node.RRsets() {
			isLive := n != nil && authority.IsLiveType(set.Type)
			if !isLive && set.Type != dns.TypeSOA && !authority.IsBinding(set.Type) {
				records = set.AppendRRs(records, owner)
			}
		}
		records = append(records, hints.bindings(node)...)
		if n != nil {
			records = append(records, s.answers[n.Index].All()...)
		} else if node.Live != authority.NotLive {
			records = append(records, s.aliases[int(node.Live)-len(s.answers)].records...)
		}
		if len(records) > 0 { // a name with empty pools has none
			out <- records
		}
	}
}
