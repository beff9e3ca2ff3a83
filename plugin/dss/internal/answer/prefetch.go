package answer

import "github.com/coredns-dss/dss/plugin/dss/internal/health"

// Prefetcher brings names' answers into the processor's cache, as authority's does their nodes.
type Prefetcher struct {
	names   []*Name
	answers []*Answer
	sum     int // of what was read, so that it is read
}

// Prefetch takes the names with some indexes, and skips those that are no name's.
func (p *Prefetcher) Prefetch(all []*Name, indexes []int32) {
	p.names = p.names[:0]
	for _, i := range indexes {
		if i >= 0 && int(i) < len(all) {
			p.names = append(p.names, all[i])
		}
	}
	p.answers = p.answers[:0]
	for _, n := range p.names {
		p.answers = append(p.answers, n.Answer())
	}
	for _, a := range p.answers {
		p.sum += len(a.wire[health.IPv4].Addresses.Data) + len(a.wire[health.IPv6].Attached)
	}
	for _, a := range p.answers {
		for family := range a.wire {
			if set := &a.wire[family]; len(set.Attached) > 0 {
				p.sum += int(set.Addresses.Data[0]) + int(set.Attached[len(set.Attached)-1])
			}
		}
	}
}
