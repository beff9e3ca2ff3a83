package zonefile

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/internal/dnsutil"
	"github.com/coredns-dss/dss/internal/protocol"
	"github.com/coredns-dss/dss/plugin/pkg/record"
)

// Remote is a DSS line whose ADDRESS is a host outside the zone, or below a delegation.
// It is no record: a server looks the host up, and gives each of its addresses one.
type Remote struct {
	Host   string
	Fields record.DSS // without an Address
}

// cutHost returns the host in a line's ADDRESS, if there is one, and leaves a plain address in its place.
func cutHost(fields []string, origin string) (string, error) {
	if len(fields) == 0 || dnsutil.LooksLikeAddress(fields[0]) {
		return "", nil
	}
	host, err := absoluteName(fields[0], origin)
	if err != nil {
		return "", fmt.Errorf("ADDRESS: %w", err)
	}
	fields[0] = netip.IPv4Unspecified().String()
	return strings.ToLower(host), nil
}

// expandHosts replaces each line that names a host, once all records are read.
func (r *reader) expandHosts(d *dssName) {
	if !slices.ContainsFunc(d.mirrors, func(m Mirror) bool { return m.Host != "" }) {
		return
	}
	lines, places := d.mirrors, d.places
	d.mirrors = nil
	d.places = nil
	for i, line := range lines {
		if err := r.expand(d, line, places[i]); err != nil {
			d.broken = true
			r.report.fail(places[i], fmt.Errorf("DSS ADDRESS: %w", err))
		}
	}
}

func (r *reader) expand(d *dssName, line Mirror, at position) error {
	switch {
	case line.Host == "":
		return d.add(line, at)
	case r.signed:
		return errors.New("a host gives its name more records, which would break the zone's signatures; sign the output of `dssctl export`")
	case !dnsutil.Within(line.Host, r.origin) || r.cutAbove(line.Host) != nil:
		return r.addRemote(d, Remote{line.Host, line.DSS})
	}
	host := r.nodes[line.Host]
	if err := r.checkHost(host, line.Host); err != nil {
		return err
	}
	if places := host.find(dns.TypeLOC); places != nil && len(places.records) > 0 {
		line.Location, _ = places.records[0].(*dns.LOC)
	}
	for _, rr := range host.addresses() {
		line.Address, _ = record.AddressOf(rr)
		if err := d.add(line, at); err != nil {
			return err
		}
		r.copyAddress(rr, d.node, at)
	}
	return nil
}

// checkHost takes nil for a name that does not exist.
func (r *reader) checkHost(host *node, name string) error {
	switch {
	case host != nil && (host.dss != nil || host.alias != nil):
		return fmt.Errorf("%s has mirrors of its own; to give a name the same ones, write ALIAS %[1]s", name)
	case host.find(dns.TypeCNAME) != nil:
		return fmt.Errorf("%s is a CNAME; name the host itself", name)
	case len(host.addresses()) > 0:
		return nil
	case dns.CountLabel(name) > dns.CountLabel(r.origin)+1:
		return fmt.Errorf("the host %s has no A or AAAA record; if it is outside the zone, end it with a dot", name)
	}
	return fmt.Errorf("the host %s has no A or AAAA record", name)
}

// copyAddress gives a name a host's address, with the TTL of its own addresses, or else of its DSS lines.
func (r *reader) copyAddress(rr dns.RR, to *node, at position) {
	set := r.rrset(to, rr.Header().Rrtype, 0, at)
	if !set.hasTTL {
		set.ttl = to.find(record.Type).ttl
		set.hasTTL = true
	}
	rr = dns.Copy(rr)
	rr.Header().Name = to.owner
	rr.Header().Ttl = 0 // as all have until the end
	r.add(set, rr)
}

func (d *dssName) add(m Mirror, at position) error {
	if len(d.mirrors)+len(d.pools)+len(d.remotes) >= protocol.RecordsPerName {
		return tooManyMirrors(d.node.owner)
	}
	d.mirrors = append(d.mirrors, m)
	d.places = append(d.places, at)
	return nil
}

func (r *reader) addRemote(d *dssName, remote Remote) error {
	remote.Fields.Address = netip.Addr{}
	isSame := func(other Remote) bool {
		return other.Host == remote.Host && other.Fields.Service == remote.Fields.Service
	}
	switch {
	case slices.ContainsFunc(d.remotes, isSame):
		return fmt.Errorf("%s %s already has a line", remote.Host, remote.Fields.Service)
	case !r.remotes[remote.Host] && len(r.remotes) == maxRemotes:
		return fmt.Errorf("a zone may name %d hosts outside it; split it into zones", maxRemotes)
	}
	r.remotes[remote.Host] = true
	d.remotes = append(d.remotes, remote)
	return nil
}
