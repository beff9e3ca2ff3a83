package report

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/netip"
	"slices"

	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/internal/protocol"
	"github.com/coredns-dss/dss/plugin/pkg/record"
)

// Some updates name an address for which the sender has read no record: those
// for a whole zone, and a mirror's first in a pool. Only our server takes them.

// errPrerequisite marks the answer of a server that lacks what an update requires.
var errPrerequisite = errors.New("the name has no DSS records of its own; if a wildcard answers for it, name the wildcard (*.…)")

// unmet is a prerequisite's failure in the server's own words.
type unmet struct{ error }

func (unmet) Is(target error) bool { return target == errPrerequisite }

// addUnread adds records for addresses, and the prerequisite that makes every other server refuse them.
func (change Change) addUnread(m *dns.Msg, owner string, addresses []netip.Addr) {
	protocol.RequireWholeZone(m)
	services := change.Services
	if len(services) == 0 {
		services = []record.Service{{}}
	}
	for _, address := range addresses {
		for _, service := range services {
			d := record.DSS{Address: address, Service: service}
			change.Edit(&d)
			m.Insert([]dns.RR{d.RR(owner, 0)})
		}
	}
}

func (c *Client) sendToZone(ctx context.Context, change Change) (receipt, error) {
	zone := dns.CanonicalName(change.Name)
	actual, err := c.zoneOf(ctx, zone)
	if err != nil {
		return receipt{}, err
	}
	if dns.CanonicalName(actual) != zone {
		delete(c.zones, zone)
		return receipt{}, fmt.Errorf("%s is not a zone there, but a name in %s", zone, actual)
	}
	var got receipt
	for _, addresses := range change.batches(change.Addresses) {
		m := change.newUpdate(zone)
		change.addUnread(m, protocol.WholeZone(zone), addresses)
		err = cmp.Or(err, c.sendUpdate(ctx, change, m, &got))
	}
	switch {
	case errors.Is(err, errPrerequisite):
		err = errors.New("this server takes no change for a whole zone, as only a current dss does; upgrade it, or give each name")
	case Refused(err):
		err = fmt.Errorf("%w; and only dss takes a change for a whole zone", err)
	}
	return got, err
}

// batches returns the addresses that must apply together. A message applies whole or not at all.
func (change Change) batches(addresses []netip.Addr) [][]netip.Addr {
	if !change.Partial {
		return [][]netip.Addr{addresses}
	}
	return slices.Collect(slices.Chunk(addresses, 1))
}
