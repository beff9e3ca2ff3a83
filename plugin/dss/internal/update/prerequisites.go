package update

import (
	"fmt"
	"slices"
	"strings"

	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/internal/dnsutil"
	"github.com/coredns-dss/dss/internal/protocol"
	"github.com/coredns-dss/dss/plugin/dss/internal/content"
	"github.com/coredns-dss/dss/plugin/dss/internal/live"
	"github.com/coredns-dss/dss/plugin/pkg/record"
	"github.com/coredns-dss/dss/plugin/pkg/zonefile"
)

type rrsetKey struct {
	name   string
	rrtype uint16
}

// checkPrerequisites follows RFC 2136 §3.2. Wildcards and aliases are not followed.
func checkPrerequisites(v *content.View, section []dns.RR) error {
	expected := map[rrsetKey][]dns.RR{}
	for _, rr := range section {
		h := rr.Header()
		key := rrsetKey{strings.ToLower(h.Name), h.Rrtype}
		byExistence := (h.Class == dns.ClassANY || h.Class == dns.ClassNONE) && h.Rdlength == 0
		switch {
		case h.Ttl != 0 || !byExistence && h.Class != dns.ClassINET:
			return live.Refuse(dns.RcodeFormatError, "a prerequisite has a bad class, TTL or data")
		case !dnsutil.Within(key.name, v.Origin):
			return outside(key.name, v.Origin)
		case h.Class == dns.ClassANY && key == rrsetKey{protocol.WholeZone(v.Origin), record.Type}:
		case !byExistence:
			expected[key] = append(expected[key], rr)
		default:
			if err := checkExistence(v, key, h.Class == dns.ClassANY); err != nil {
				return err
			}
		}
	}
	for key, want := range expected {
		if have := v.RRset(key.name, key.rrtype); !containsAll(have, want) || !containsAll(want, have) {
			return live.Refuse(dns.RcodeNXRrset, fmt.Sprintf("the %s records of %s are not those of the prerequisite", dns.Type(key.rrtype), key.name))
		}
	}
	return nil
}

func checkExistence(v *content.View, key rrsetKey, want bool) error {
	if key.rrtype == dns.TypeANY {
		switch exists := v.IsInUse(key.name); {
		case exists == want:
			return nil
		case exists:
			return live.Refuse(dns.RcodeYXDomain, key.name+" is in use")
		}
		return live.Refuse(dns.RcodeNameError, key.name+" is not in use")
	}
	switch exists := len(v.RRset(key.name, key.rrtype)) > 0; {
	case exists == want:
		return nil
	case exists:
		return live.Refuse(dns.RcodeYXRrset, fmt.Sprintf("%s has %s records", key.name, dns.Type(key.rrtype)))
	}
	reason := fmt.Sprintf("%s has no %s records of its own", key.name, dns.Type(key.rrtype))
	if i := slices.IndexFunc(v.Aliases, func(a zonefile.Alias) bool { return a.Owner == key.name }); i >= 0 {
		reason += "; it is an ALIAS, so name " + v.Aliases[i].Target
	} else if source := v.Source(key.name); source != "" && source != key.name {
		reason += "; to change the wildcard that answers for it, name " + source
	}
	return live.Refuse(dns.RcodeNXRrset, reason)
}

func containsAll(set, records []dns.RR) bool {
	return !slices.ContainsFunc(records, func(rr dns.RR) bool {
		return !slices.ContainsFunc(set, func(other dns.RR) bool { return dns.IsDuplicate(rr, other) })
	})
}
