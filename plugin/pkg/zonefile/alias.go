package zonefile

import (
	"errors"
	"fmt"
	"strings"

	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/internal/dnsutil"
	"github.com/coredns-dss/dss/plugin/pkg/record"
)

// Alias is an ALIAS line. A server answers for its owner's A, AAAA and DSS records with the target's.
type Alias struct {
	Owner, Target string
	Line          string // as FILE:NUMBER
}

// aliasLine is an ALIAS line while the file is read.
type aliasLine struct {
	target string
	at     position
}

func (r *reader) addAlias(n *node, data []token, origin string, at position) error {
	if len(data) != 1 || dnsutil.LooksLikeAddress(data[0].text) {
		return errors.New("ALIAS: expected one name, such as www.example.com. with its last dot")
	}
	if n.alias != nil {
		return fmt.Errorf("%s may have one ALIAS, and has one at %s", n.owner, n.alias.at)
	}
	target, err := absoluteName(data[0].text, origin)
	if err != nil {
		return fmt.Errorf("ALIAS: %w", err)
	}
	n.alias = &aliasLine{strings.ToLower(target), at}
	r.checkDot(n.alias.target, at)
	return nil
}

// checkAlias finds what one file can show. The server checks targets in other zones.
func (r *reader) checkAlias(n *node) error {
	for _, rrtype := range []uint16{record.Type, dns.TypeA, dns.TypeAAAA, dns.TypeCNAME} {
		if set := n.find(rrtype); set != nil {
			return fmt.Errorf("%s has an ALIAS and %s (%s); an alias has its addresses and DSS records from its target", n.owner, typeName(rrtype), set.at)
		}
	}
	switch cut, target := r.cutAbove(n.owner), r.nodes[n.alias.target]; {
	case r.signed:
		return errors.New("an ALIAS changes its name's records, which would break the zone's signatures; serve the unsigned file")
	case cut != nil:
		return fmt.Errorf("the ALIAS at %s would never be served, because of the %s at %s", n.owner, typeName(cut.rrtype), cut.at)
	case target != nil && target.alias != nil:
		return fmt.Errorf("ALIAS: %s is an alias itself (%s); name its target", target.owner, target.alias.at)
	case target == nil && dnsutil.Within(n.alias.target, r.origin) && !r.mayExist(n.alias.target):
		return fmt.Errorf("ALIAS: the zone has no %s; a name in another zone needs its last dot", n.alias.target)
	}
	return nil
}

// mayExist reports whether a wildcard or another zone may have a name that the file lacks.
func (r *reader) mayExist(name string) bool {
	for above := name; above != r.origin; {
		above = parent(above)
		if r.nodes["*."+above] != nil {
			return true
		}
	}
	return r.cutAbove(name) != nil
}
