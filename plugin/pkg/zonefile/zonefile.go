// Package zonefile reads zone files with DSS lines.
//
// A file gives the same records and TTLs as in BIND, or a [Problem] that names
// the place and the cause. Lines, owners, TTLs and directives are read here;
// ordinary RDATA goes to miekg/dns.
package zonefile

import (
	"net/netip"

	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/plugin/pkg/record"
)

// Limits, each far above what real zones need.
const (
	maxBytes        = 1 << 30 // the file, and all that it includes and generates
	maxLineBytes    = 1 << 20 // one record, over however many lines
	maxDataBytes    = 65000   // of a CAA or URI record
	maxIncludeDepth = 16
	maxIncludes     = 10000
	maxGenerate     = 1 << 20 // records from one $GENERATE
	maxGenerated    = 1 << 22 // records from all of them
	maxRemotes      = 1000    // hosts outside the zone
	maxProblems     = 1000    // of each severity
)

// Zone is the content of a zone file.
type Zone struct {
	Origin string
	SOA    *dns.SOA
	// Records holds every record but the SOA, name by name, with owners in lower
	// case. DSS records are as [Name.Published] gives them.
	Records []dns.RR
	// Names are the names that have DSS, in file order.
	Names []*Name
	// Aliases are the ALIAS lines, in file order. They are no records.
	Aliases []Alias
	// Signed zones are served as they stand, with nothing implied or flagged.
	Signed bool
}

// Name is a name with DSS records.
type Name struct {
	Owner     string
	TTL       uint32   // of the DSS records
	Addresses []dns.RR // A records, then AAAA, each in file order
	Mirrors   []Mirror // in file order, then the implied ones
	Foreign   []dns.RR // someone else's data under the DSS type code
	Pools     []Pool   // in file order; a name may have nothing else
	Remotes   []Remote // in file order; the same holds
}

// Mirror is one DSS record of a name.
type Mirror struct {
	record.DSS
	Implied  bool     // the address has no line of its own
	Default  bool     // this is the address's default record
	Host     string   // that its line names, or ""
	Location *dns.LOC // of that host, or nil
	flagged  bool     // an unordered RRset needs the DEFAULT flag to say so
}

// Published returns the record as a DSS query or a transfer carries it.
func (m Mirror) Published() record.DSS {
	d := m.DSS
	d.Flags = d.Flags.With(record.Default, m.flagged)
	return d
}

// Published returns the name's DSS RRset.
func (n *Name) Published() []dns.RR {
	rrs := make([]dns.RR, 0, len(n.Mirrors)+len(n.Foreign))
	for _, m := range n.Mirrors {
		rrs = append(rrs, m.Published().RR(n.Owner, n.TTL))
	}
	return append(rrs, n.Foreign...)
}

// Find returns the index in Mirrors of the record for a service of an address,
// or -1.
func (n *Name) Find(address netip.Addr, service record.Service) int {
	for i := range n.Mirrors {
		if m := &n.Mirrors[i]; m.Address == address && m.Service == service {
			return i
		}
	}
	return -1
}

// Read reads the zone file at path. If origin is empty the file must give it,
// by $ORIGIN or an absolute SOA owner. The zone is nil if the report has errors.
func Read(path, origin string) (*Zone, Report) {
	r := newReader(path, load)
	return r.read(origin), r.report
}
