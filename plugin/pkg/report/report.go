// Package report changes DSS records by signed RFC 2136 updates, on our server
// or on a stock primary.
package report

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/plugin/pkg/lookup"
	"github.com/coredns-dss/dss/plugin/pkg/record"
)

// clockTolerance is the TSIG fudge that RFC 8945 recommends, in seconds.
const clockTolerance = 300

// Client sends changes to one server. It is not safe for concurrent use.
type Client struct {
	Server string // HOST:PORT
	Key    Key
	zones  map[string]string
	notice string
}

// Send reads the name's records from the server, edits them and sends them
// back. An address without a record joins the name, if that has a pool for it.
// It returns the lease that the server granted, or 0 if it named none.
func (c *Client) Send(ctx context.Context, change Change) (time.Duration, error) {
	send := c.sendToName
	if change.WholeZone {
		send = c.sendToZone
	}
	if len(change.Hosts) > 0 {
		send = c.sendWithHosts
	}
	got, err := send(ctx, change)
	c.notice = got.notice
	return got.lease, err
}

// Notice returns what the server said beside taking the last change, or "". It
// may be that a drain has left a name with nothing up.
func (c *Client) Notice() string { return c.notice }

// receipt is what a server says of the updates that it takes.
type receipt struct {
	lease  time.Duration
	notice string
}

func (c *Client) sendToName(ctx context.Context, change Change) (got receipt, err error) {
	name := dns.CanonicalName(change.Name)
	reply, err := c.query(ctx, name, record.Type)
	if err != nil {
		return got, err
	}
	current := lookup.Read(reply)
	if current.Owner != name {
		return got, fmt.Errorf("%s is an alias; name its target, %s, instead", name, current.Owner)
	}
	unread := change.unread(current)
	if reply.Rcode == dns.RcodeNameError && len(unread) > 0 {
		return got, change.noRecord(name, unread[0])
	}
	zone, err := c.zoneOf(ctx, name)
	if err != nil {
		return got, err
	}

	m := change.update(zone, byTrust(current, nil))
	if len(unread) == 0 || change.Partial && len(m.Ns) > 0 {
		err = c.sendUpdate(ctx, change, m, &got)
		if err == nil && got.lease == 0 { // so it may be a stock primary
			err = c.settle(ctx, change, m)
		}
		if err != nil || len(unread) == 0 {
			return got, err
		}
	}
	for _, addresses := range change.batches(unread) {
		if change.Partial {
			m = change.newUpdate(zone)
		}
		change.addUnread(m, name, addresses)
		failure := c.sendUpdate(ctx, change, m, &got)
		switch {
		case errors.Is(failure, errPrerequisite): // it knows no pools
			failure = change.noRecord(name, addresses[0])
		case Refused(failure): // nor does a secondary
			failure = refusal(change.noRecord(name, addresses[0]).Error())
		}
		err = cmp.Or(err, failure)
	}
	return got, err
}

// sendUpdate adds to the receipt if the server takes the message.
func (c *Client) sendUpdate(ctx context.Context, change Change, m *dns.Msg, got *receipt) error {
	if change.AdminOnly {
		if err := c.refuseAgentKey(ctx, m); err != nil {
			return err
		}
	}
	reply, err := c.exchange(ctx, m)
	if err != nil {
		delete(c.zones, dns.CanonicalName(change.Name))
		return err
	}
	got.lease = Lease(reply)
	got.notice = cmp.Or(got.notice, extendedError(reply))
	return nil
}

// refuseAgentKey asks for a lease in an update that changes nothing. Only an agent gets one.
func (c *Client) refuseAgentKey(ctx context.Context, update *dns.Msg) error {
	trial := Change{Lease: time.Second}.newUpdate(update.Question[0].Name)
	trial.Answer = update.Answer
	reply, err := c.exchange(ctx, trial)
	if err == nil && Lease(reply) > 0 {
		return fmt.Errorf("%s is an agent key, and only an admin key drains", c.Key.Name)
	}
	return err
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
		return nil, refusal(fmt.Sprintf("the reply is not signed, so it is not trusted; does the server have key %s (CoreDNS: the option keys, or the tsig plugin)?", c.Key.Name))
	}
	if err := dns.TsigVerify(reply.Packed, c.Key.Secret, mac, false); err != nil {
		return nil, fmt.Errorf("the reply's signature is wrong (%w); something between here and the server changes messages", err)
	}
	return reply.Msg, nil
}
