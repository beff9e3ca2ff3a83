package report

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"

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

// ownerOf returns a change's zone, and the owner of its records.
func (c *Client) ownerOf(ctx context.Context, change Change) (zone, owner string, err error) {
	name := dns.CanonicalName(change.Name)
	zone, err = c.zoneOf(ctx, name)
	switch {
	case err != nil || !change.WholeZone:
		return zone, name, err
	case dns.CanonicalName(zone) != name:
		delete(c.zones, name)
		return "", "", fmt.Errorf("%s is not a zone there, but a name in %s", name, zone)
	}
	return name, protocol.WholeZone(name), nil
}

func (c *Client) sendWithHosts(ctx context.Context, change Change) (got receipt, err error) {
	zone, owner, err := c.ownerOf(ctx, change)
	if err != nil {
		return got, err
	}
	m := change.newUpdate(zone)
	change.addUnread(m, owner, change.Addresses)
	var edited record.DSS
	change.Edit(&edited)
	for _, host := range change.Hosts {
		m.Ns = append(m.Ns, protocol.HostDrain{Host: host, Drained: edited.Flags.Has(record.Drained)}.RR(owner))
	}
	err = c.sendUpdate(ctx, change, m, &got)
	if errors.Is(err, errPrerequisite) || err != nil && strings.Contains(err.Error(), "only DSS records can be updated") {
		err = errors.New("this server takes no mirror's name, as only a current dss does; upgrade it, or give the addresses")
	}
	return got, err
}

func (c *Client) sendToZone(ctx context.Context, change Change) (receipt, error) {
	zone, owner, err := c.ownerOf(ctx, change)
	if err != nil {
		return receipt{}, err
	}
	var got receipt
	for _, addresses := range change.batches(change.Addresses) {
		m := change.newUpdate(zone)
		change.addUnread(m, owner, addresses)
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
