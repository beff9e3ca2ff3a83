// Package report changes DSS records by signed RFC 2136 updates, on our server
// or on a stock primary.
package report

import (
	"context"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/plugin/pkg/lookup"
	"github.com/coredns-dss/dss/plugin/pkg/record"
)

// clockTolerance is the TSIG fudge that RFC 8945 recommends, in seconds.
const clockTolerance = 300

// Change says which records of a name to change, and how.
type Change struct {
	Name      string
	Addresses []netip.Addr
	Services  []record.Service // none means all
	Edit      func(*record.DSS)
	TTL       time.Duration // for a stock primary; 0 keeps the one that was read
	Lease     time.Duration // 0 asks for none
	// Partial sends the records that exist even if an address has none. That
	// is still an error.
	Partial bool
	// AdminOnly first makes sure that the key is no agent's. Our server would
	// take an agent's drain for a report, and start a lease.
	AdminOnly bool
}

// Client sends changes to one server. It is not safe for concurrent use.
type Client struct {
	Server string // HOST:PORT
	Key    Key
	zones  map[string]string
}

// Send reads the name's records from the server, edits them and sends them
// back. It returns the lease that the server granted, or 0 if it named none.
func (c *Client) Send(ctx context.Context, change Change) (time.Duration, error) {
	name := dns.CanonicalName(change.Name)
	reply, err := c.query(ctx, name, record.Type)
	if err != nil {
		return 0, err
	}
	current := lookup.Read(reply)
	if current.Owner != name {
		return 0, fmt.Errorf("%s is an alias; name its target, %s, instead", name, current.Owner)
	}
	missing := change.covered(current)
	if missing != nil && (!change.Partial || !slices.ContainsFunc(current.Records, change.wants)) {
		return 0, missing
	}
	zone, err := c.zoneOf(ctx, name)
	if err == nil && change.AdminOnly {
		err = c.refuseAgentKey(ctx, zone, current)
	}
	if err != nil {
		return 0, err
	}
	if reply, err = c.exchange(ctx, change.update(zone, current)); err != nil {
		delete(c.zones, name)
		return 0, err
	}
	return Lease(reply), missing
}

// refuseAgentKey asks for a lease in an update that changes nothing. Only an agent gets one.
func (c *Client) refuseAgentKey(ctx context.Context, zone string, current lookup.Answer) error {
	reply, err := c.exchange(ctx, Change{Lease: time.Second}.update(zone, current))
	if err == nil && Lease(reply) > 0 {
		return fmt.Errorf("%s is an agent key, and only an admin key drains", c.Key.Name)
	}
	return err
}

func (change Change) wants(d record.DSS) bool {
	return slices.Contains(change.Addresses, d.Address) && (len(change.Services) == 0 || slices.Contains(change.Services, d.Service))
}

// covered checks that each address has a record to change.
func (change Change) covered(current lookup.Answer) error {
	for _, address := range change.Addresses {
		if slices.ContainsFunc(current.Records, func(d record.DSS) bool { return d.Address == address && change.wants(d) }) {
			continue
		}
		what := address.String()
		if len(change.Services) > 0 {
			what += fmt.Sprintf(" on %v", change.Services)
		}
		return fmt.Errorf("%s has no DSS record for %s; check the name and the address, or add a DSS line to the zone file", current.Owner, what)
	}
	return nil
}

func (change Change) update(zone string, current lookup.Answer) *dns.Msg {
	m := new(dns.Msg).SetUpdate(zone)
	m.Compress = true
	// Without this a stock primary would create a name that a wildcard answered for.
	m.RRsetUsed([]dns.RR{&dns.ANY{Hdr: dns.RR_Header{Name: current.Owner, Rrtype: record.Type}}})
	ttl := current.TTL
	if change.TTL > 0 {
		ttl = uint32(change.TTL / time.Second)
	}
	var edited []record.DSS
	for _, d := range current.Records {
		if !change.wants(d) {
			continue
		}
		m.Remove([]dns.RR{d.RR(current.Owner, 0)})
		if !slices.ContainsFunc(edited, func(e record.DSS) bool { return e.Address == d.Address && e.Service == d.Service }) {
			change.Edit(&d)
			edited = append(edited, d)
		}
	}
	for _, d := range edited {
		m.Insert([]dns.RR{d.RR(current.Owner, ttl)})
	}
	m.SetEdns0(lookup.BufferSize, false)
	if change.Lease > 0 {
		m.IsEdns0().Option = []dns.EDNS0{&dns.EDNS0_UL{Code: dns.EDNS0UL, Lease: uint32(change.Lease / time.Second)}}
	}
	return m
}

// Lease returns the time in a message's EDNS Update Lease option, or 0.
func Lease(m *dns.Msg) time.Duration {
	if opt := m.IsEdns0(); opt != nil {
		for _, option := range opt.Option {
			if lease, ok := option.(*dns.EDNS0_UL); ok {
				return time.Duration(max(lease.Lease, 1)) * time.Second
			}
		}
	}
	return 0
}

func (c *Client) zoneOf(ctx context.Context, name string) (string, error) {
	if zone, ok := c.zones[name]; ok {
		return zone, nil
	}
	reply, err := c.query(ctx, name, dns.TypeSOA)
	if err != nil {
		return "", err
	}
	soa, err := findSOA(reply, name)
	if err != nil {
		return "", err
	}
	if c.zones == nil {
		c.zones = map[string]string{}
	}
	c.zones[name] = soa.Hdr.Name
	return soa.Hdr.Name, nil
}

// query is signed too, because a stock primary stores whatever we copy from it.
func (c *Client) query(ctx context.Context, name string, qtype uint16) (*dns.Msg, error) {
	m := new(dns.Msg).SetQuestion(name, qtype).SetEdns0(lookup.BufferSize, false)
	m.RecursionDesired = false
	return c.exchange(ctx, m)
}

func (c *Client) exchange(ctx context.Context, m *dns.Msg) (*dns.Msg, error) {
	m.SetTsig(c.Key.Name, c.Key.Algorithm, clockTolerance, time.Now().Unix())
	request, mac, err := dns.TsigGenerate(m, c.Key.Secret, "", false)
	if err != nil {
		return nil, fmt.Errorf("cannot sign the request: %w", err)
	}
	reply, err := lookup.Exchange(ctx, c.Server, request)
	if err != nil {
		return nil, fmt.Errorf("no answer: %w", err)
	}
	if err := explain(m, reply.Msg, c.Key.Name, time.Now()); err != nil {
		return nil, err
	}
	if reply.IsTsig() == nil {
		return nil, refusal(fmt.Sprintf("the reply is not signed, so it is not trusted; does the server have key %s (CoreDNS: the tsig plugin)?", c.Key.Name))
	}
	if err := dns.TsigVerify(reply.Packed, c.Key.Secret, mac, false); err != nil {
		return nil, fmt.Errorf("the reply's signature is wrong (%w); something between here and the server changes messages", err)
	}
	return reply.Msg, nil
}
