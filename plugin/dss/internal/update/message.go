package update

import (
	"fmt"
	"slices"
	"strings"

	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/internal/dnsutil"
	"github.com/coredns-dss/dss/internal/protocol"
	"github.com/coredns-dss/dss/plugin/dss/internal/content"
	"github.com/coredns-dss/dss/plugin/dss/internal/facts"
	"github.com/coredns-dss/dss/plugin/dss/internal/live"
	"github.com/coredns-dss/dss/plugin/dss/internal/policy"
	"github.com/coredns-dss/dss/plugin/pkg/record"
)

// readChanges reads the update section. A delete only goes with an add for the
// same record, which a stock primary needs.
func readChanges(view *content.View, m *dns.Msg, kind facts.Kind) ([]live.Change, error) {
	origin := view.Origin
	var changes []live.Change
	var deleted []facts.RecordID
	reason := protocol.Reason(m)
	if err := protocol.CheckReason(reason); err != nil {
		return nil, live.Refuse(dns.RcodeRefused, err.Error())
	}
	for _, rr := range m.Ns {
		h := rr.Header()
		d, isFull := record.FromRR(rr)
		change := live.NewChange(strings.ToLower(h.Name), d, kind)
		change.Reason = reason
		drain, isHostDrain := protocol.ReadHostDrain(rr)
		readings := dnsutil.HostReadings(drain.Host, origin)
		inZone := dnsutil.Within(change.Name, origin)
		if view.Live[change.Name] == nil && change.Name == protocol.WholeZone(origin) {
			change.Name = policy.EveryName
		}
		switch {
		case !inZone:
			return nil, outside(change.Name, origin)
		case isHostDrain && (kind != facts.Drain || readings == nil):
			return nil, live.Refuse(dns.RcodeRefused, "a change by name takes an admin key, and a host's name")
		case isHostDrain:
			change.Host = drain.Host
			change.Drained = drain.Drained
			changes = append(changes, change)
		case h.Class != dns.ClassINET && (h.Ttl != 0 || h.Class != dns.ClassNONE && h.Class != dns.ClassANY):
			return nil, live.Refuse(dns.RcodeFormatError, "an update record has a bad class or TTL")
		case h.Class == dns.ClassANY:
			return nil, live.Refuse(dns.RcodeRefused, "RRsets are deleted in the zone file; to change a record, add it with its new values")
		case h.Rrtype != record.Type:
			return nil, live.Refuse(dns.RcodeRefused, fmt.Sprintf("only DSS records can be updated; %s is changed in the zone file", dns.Type(h.Rrtype)))
		case !isFull:
			return nil, live.Refuse(dns.RcodeRefused, "a DSS record in an update takes the full form, of 22 or 34 bytes")
		case h.Class == dns.ClassNONE:
			deleted = append(deleted, change.RecordID)
		default:
			changes = append(changes, change)
		}
	}
	for _, id := range deleted {
		if !slices.ContainsFunc(changes, func(c live.Change) bool { return c.RecordID == id }) {
			return nil, live.Refuse(dns.RcodeRefused, fmt.Sprintf("the delete for %s %s has no add; mirrors are removed in the zone file, or drained", id.Address, id.Service))
		}
	}
	return changes, nil
}

func outside(name, origin string) error {
	return live.Refuse(dns.RcodeNotZone, fmt.Sprintf("%s is outside the zone %s", name, origin))
}
