package zonefile

import (
	"fmt"
	"slices"
	"strings"

	"github.com/miekg/dns"
)

// A run is a stretch of records with one owner, spelled alike. Runs decide the
// TTL of an RRset whose lines disagree, as in BIND: within a run the first TTL
// holds, and a later run overrides an earlier one.
type run struct {
	owner   string
	pending []pendingTTL
	servers []string // NS targets
}

type pendingTTL struct {
	set *rrset
	ttl uint32
	at  position
}

// runs holds the open runs of one file. BIND keeps a run open across the glue
// of its NS records.
type runs struct {
	current, glue run
}

func (rs *runs) enter(owner string, report *Report) *run {
	if owner == rs.glue.owner {
		return &rs.glue
	}
	rs.glue.end(report)
	if owner == rs.current.owner {
		return &rs.current
	}
	next := &rs.current
	if slices.ContainsFunc(next.servers, func(server string) bool { return strings.EqualFold(server, owner) }) {
		next = &rs.glue
	}
	next.end(report)
	next.owner = owner
	return next
}

func (rs *runs) end(report *Report) {
	rs.current.end(report)
	rs.glue.end(report)
}

// add returns the TTL that the record gets in this run.
func (r *run) add(set *rrset, rr dns.RR, ttl uint32, at position) uint32 {
	if ns, ok := rr.(*dns.NS); ok {
		r.servers = append(r.servers, ns.Ns)
	}
	for _, p := range r.pending {
		if p.set == set {
			return p.ttl
		}
	}
	r.pending = append(r.pending, pendingTTL{set, ttl, at})
	return ttl
}

func (r *run) end(report *Report) {
	for _, p := range r.pending {
		if p.set.hasTTL && p.set.ttl != p.ttl {
			report.warn(p.at, fmt.Sprintf("an RRset has one TTL; this record changes it from %d to %d for those at %s too",
				p.set.ttl, p.ttl, p.set.at))
		}
		p.set.ttl, p.set.hasTTL = p.ttl, true
	}
	*r = run{pending: r.pending[:0], servers: r.servers[:0]}
}
