package live

import (
	"net/netip"
	"sync/atomic"
	"time"

	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/plugin/pkg/record"
	"github.com/coredns-dss/dss/plugin/pkg/zonefile"
)

// Name is a name with DSS, as one zone file and one policy have it.
type Name struct {
	answer atomic.Pointer[Answer]
	*zonefile.Name
	Index  int  // in the zone's Names
	Live   bool // a key or a check covers it
	Signed bool // so it is served as it stands

	ttl     uint32
	slots   []slot
	slotOf  []int // for each mirror
	foreign []dns.RR
	held    []*held // for each mirror, or none
}

// slot is one address of a name.
type slot struct {
	rr     dns.RR
	family int // 0 for A, 1 for AAAA
	mirror int // its default record; -1 only in a signed zone
}

// Answer returns the name's current answer, without a lock.
func (n *Name) Answer() *Answer { return n.answer.Load() }

func (n *Name) id(i int) RecordID {
	return RecordID{n.Owner, n.Mirrors[i].Address, n.Mirrors[i].Service}
}

func (n *Name) hold(i int, h *held) {
	if n.held == nil {
		n.held = make([]*held, len(n.Mirrors))
	}
	n.held[i] = h
}

func (n *Name) heldFor(i int) *held {
	if n.held == nil || n.Signed {
		return nil
	}
	return n.held[i]
}

// prepare works out what no report can change.
func (n *Name) prepare(ttlCap time.Duration) {
	n.Live = n.Live && !n.Signed
	capped := func(rr dns.RR) dns.RR {
		if limit := uint32(ttlCap / time.Second); n.Live && rr.Header().Ttl > limit {
			rr = dns.Copy(rr)
			rr.Header().Ttl = limit
		}
		return rr
	}
	if n.ttl = n.TTL; n.Live {
		n.ttl = min(n.ttl, uint32(ttlCap/time.Second))
	}
	for _, rr := range n.Foreign {
		n.foreign = append(n.foreign, capped(rr))
	}
	index := make(map[netip.Addr]int, len(n.Addresses))
	n.slots = make([]slot, len(n.Addresses))
	for i, rr := range n.Addresses {
		address, _ := record.AddressOf(rr)
		index[address] = i
		n.slots[i] = slot{rr: capped(rr), family: familyOf(rr.Header().Rrtype), mirror: -1}
	}
	n.slotOf = make([]int, len(n.Mirrors))
	for i, m := range n.Mirrors {
		if n.slotOf[i] = index[m.Address]; m.Default {
			n.slots[n.slotOf[i]].mirror = i
		}
	}
}

func familyOf(rrtype uint16) int {
	if rrtype == dns.TypeAAAA {
		return 1
	}
	return 0
}
