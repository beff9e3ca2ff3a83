package lookup

import (
	"math"
	"net/netip"
	"strings"

	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/plugin/pkg/record"
)

// Answer is what a reply's answer section says of the name asked for.
type Answer struct {
	Owner     string // the name after any CNAMEs, in lower case
	Addresses []netip.Addr
	Records   []record.DSS
	TTL       uint32 // the smallest along the chain; the maximum if there is no record
}

// Read follows the CNAME chain of a reply, and takes the records at its end.
func Read(reply *dns.Msg) Answer {
	a := Answer{TTL: math.MaxUint32}
	if len(reply.Question) == 0 {
		return a
	}
	a.Owner = reply.Question[0].Name
	// Aliases may come in any order, or in a loop.
	for range reply.Answer {
		before := a.Owner
		for _, rr := range reply.Answer {
			if alias, ok := rr.(*dns.CNAME); ok && strings.EqualFold(alias.Hdr.Name, a.Owner) {
				a.Owner, a.TTL = alias.Target, min(a.TTL, alias.Hdr.Ttl)
			}
		}
		if a.Owner == before {
			break
		}
	}
	a.Owner = strings.ToLower(a.Owner)
	for _, rr := range reply.Answer {
		if !strings.EqualFold(rr.Header().Name, a.Owner) {
			continue
		}
		if address, ok := record.AddressOf(rr); ok {
			if a.Addresses == nil {
				a.Addresses = make([]netip.Addr, 0, len(reply.Answer))
			}
			a.Addresses = append(a.Addresses, address)
		} else if d, ok := record.FromRR(rr); ok {
			a.Records = append(a.Records, d)
		} else {
			continue
		}
		a.TTL = min(a.TTL, rr.Header().Ttl)
	}
	return a
}

// Attached is [Read] with the records from the additional section. An address
// without one gets the last. See [record.Attached] for when to trust them.
func (r Reply) Attached() (Answer, error) {
	a := Read(r.Msg)
	attached, err := record.Attached(r.Packed)
	if err != nil || len(attached) == 0 {
		return a, err
	}
	covered := map[netip.Addr]bool{}
	for _, d := range attached {
		covered[d.Address] = true
	}
	implied := attached[len(attached)-1]
	a.Records = attached
	for _, implied.Address = range a.Addresses {
		if !covered[implied.Address] {
			a.Records = append(a.Records, implied)
		}
	}
	for _, rr := range r.Extra {
		if rr.Header().Rrtype == record.Type {
			a.TTL = min(a.TTL, rr.Header().Ttl)
		}
	}
	return a, nil
}
