package zonefile

import (
	"errors"
	"fmt"
	"net/netip"

	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/internal/protocol"
	"github.com/coredns-dss/dss/plugin/pkg/record"
)

// dssName gathers the DSS lines of one name.
type dssName struct {
	node       *node
	mirrors    []Mirror
	places     []position // of each mirror's line
	pools      []Pool
	poolPlaces []position
	remotes    []Remote
	last       record.DSS // the last line, a mirror's or a pool's
	lastPlace  position
	complete   *record.DSS // the nearest line with all fields
	broken     bool        // a line was refused, so what follows from the rest may mislead
}

// addDSS takes a line in DSS text, or as generic if it is in RFC 3597 form.
func (r *reader) addDSS(n *node, generic dns.RR, data []token, origin string, at position) error {
	if n.dss == nil {
		n.dss = &dssName{node: n}
	}
	name := n.dss
	d, isFull := record.FromRR(generic)
	var prefix netip.Prefix
	var host string
	switch {
	case generic == nil:
		var err error
		if d, prefix, host, err = name.parse(data, origin); err != nil {
			return fmt.Errorf("DSS %w", err)
		}
	case isFull:
		name.complete = &d
	case record.IsCompact(generic):
		return errors.New("DSS: 20 bytes are the compact form, which means nothing outside a message; give the full form")
	default:
		generic.Header().Name = n.owner
		r.add(n.find(record.Type), generic)
		return nil
	}
	if len(name.mirrors)+len(name.pools) == protocol.RecordsPerName {
		name.broken = true
		return tooManyMirrors(n.owner)
	}
	r.checkDSS(d, at)
	name.last = d
	name.lastPlace = at
	if prefix.IsValid() {
		return name.addPool(Pool{prefix, d}, at)
	}
	name.mirrors = append(name.mirrors, Mirror{DSS: d, Host: host})
	name.places = append(name.places, at)
	return nil
}

func tooManyMirrors(owner string) error {
	return fmt.Errorf("%s has more than %d DSS records; spread the mirrors over several names", owner, protocol.RecordsPerName)
}

// parse also returns the prefix or the host that stands for the address.
func (name *dssName) parse(data []token, origin string) (d record.DSS, prefix netip.Prefix, host string, err error) {
	fields := make([]string, len(data))
	for i, t := range data {
		fields[i] = t.text
	}
	prefix, err = cutPrefix(fields)
	if err == nil {
		host, err = cutHost(fields, origin)
	}
	if err == nil {
		d, err = record.Parse(fields, name.complete)
	}
	if err != nil {
		// Short lines below a bad first line are not at fault themselves.
		name.broken = true
		if name.complete == nil {
			name.complete = &record.DSS{Service: record.Service{Protocol: record.ICMP}}
		}
		return d, prefix, host, err
	}
	if len(fields) == record.FieldCount {
		name.complete = &d
	}
	return d, prefix, host, nil
}

func (r *reader) finishDSS(d *dssName) *Name {
	set := d.node.find(record.Type)
	name := &Name{Owner: d.node.owner, TTL: set.ttl, Mirrors: d.mirrors, Foreign: append([]dns.RR(nil), set.records...), Pools: d.pools, Remotes: d.remotes}
	if len(d.mirrors)+len(d.pools)+len(d.remotes) == 0 || d.node.find(dns.TypeCNAME) != nil {
		return name
	}
	if cut := r.cutAbove(name.Owner); cut != nil {
		r.report.fail(set.at, fmt.Errorf("DSS at %s would never be served, because of the %s at %s; put it in the zone that holds the name",
			name.Owner, typeName(cut.rrtype), cut.at))
		return name
	}
	if r.signed && len(d.pools) > 0 {
		r.report.fail(d.poolPlaces[0], errors.New("a pool changes its name's records, which would break the zone's signatures; serve the unsigned file"))
	}
	name.Addresses = d.node.addresses()
	missing := r.matchAddresses(d, name.Addresses)
	if d.broken {
		return name
	}
	if !r.signed {
		r.imply(name, missing, d.last, d.lastPlace)
	}
	r.markDefaults(name, set.at)
	r.suggestSpread(name, set.at)
	return name
}

// matchAddresses checks each line against the name's addresses, and returns
// the addresses that have no line.
func (r *reader) matchAddresses(d *dssName, addresses []dns.RR) (missing []netip.Addr) {
	type identity struct {
		address netip.Addr
		service record.Service
	}
	hasLine := make(map[netip.Addr]bool, len(addresses))
	for _, rr := range addresses {
		address, _ := record.AddressOf(rr)
		hasLine[address] = false
	}
	seen := make(map[identity]position, len(d.mirrors))
	for i, m := range d.mirrors {
		if _, ok := hasLine[m.Address]; !ok {
			r.report.fail(d.places[i], fmt.Errorf("DSS ADDRESS: %s has no A or AAAA record for %s", d.node.owner, m.Address))
		} else if first, ok := seen[identity{m.Address, m.Service}]; ok {
			r.report.fail(d.places[i], fmt.Errorf("DSS ADDRESS, PROTOCOL and PORT: %s %s already has a line, at %s", m.Address, m.Service, first))
		} else {
			seen[identity{m.Address, m.Service}], hasLine[m.Address] = d.places[i], true
		}
	}
	for _, rr := range addresses {
		if address, _ := record.AddressOf(rr); !hasLine[address] {
			missing = append(missing, address)
		}
	}
	return missing
}

func (r *reader) imply(name *Name, addresses []netip.Addr, d record.DSS, lastLine position) {
	if len(name.Mirrors)+len(addresses) > protocol.RecordsPerName {
		r.report.fail(lastLine, tooManyMirrors(name.Owner))
		return
	}
	d.Flags &^= record.Down | record.Drained
	for _, d.Address = range addresses {
		name.Mirrors = append(name.Mirrors, Mirror{DSS: d, Implied: true})
		r.report.warn(lastLine, fmt.Sprintf("%s of %s has no DSS line, so a copy of this one is implied", d.Address, name.Owner))
	}
}

func (r *reader) markDefaults(name *Name, at position) {
	records := make([]record.DSS, len(name.Mirrors))
	count := make(map[netip.Addr]int, len(records))
	for i, m := range name.Mirrors {
		records[i] = m.DSS
		count[m.Address]++
	}
	isDefault := make(map[record.DSS]bool, len(count))
	for _, d := range record.Pick(records, record.Service{}) {
		isDefault[d] = true
	}
	for i := range name.Mirrors {
		m := &name.Mirrors[i]
		m.Default, m.flagged = isDefault[m.DSS], m.Flags.Has(record.Default)
		if m.flagged && !m.Default {
			r.report.warn(at, fmt.Sprintf("several records of %s are flagged default; the last one counts", m.Address))
		}
		if count[m.Address] > 1 && !r.signed {
			m.flagged = m.Default
		}
	}
}
