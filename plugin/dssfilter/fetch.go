package dssfilter

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"time"

	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/internal/coredns"
	"github.com/coredns-dss/dss/plugin/pkg/lookup"
	"github.com/coredns-dss/dss/plugin/pkg/record"
	"github.com/coredns-dss/dss/plugin/pkg/selection"
)

// absenceTTL is how long a name counts as without DSS, if the reply does not say.
const absenceTTL = 30 * time.Second

// longestLife of a measurement brings the other addresses back within 30 s of the kept ones'
// death. It may rest on probes of half this age, and the next may take 5 s.
const longestLife = 15 * time.Second

// fetcher looks a name up through the rest of the chain. It outlives the query
// that made it, so it keeps only copies of what later plugins ask about.
type fetcher struct {
	*filter
	key           selection.Key
	asQuery       func(context.Context) context.Context
	local, client netip.AddrPort
}

func newFetcher(ctx context.Context, f *filter, w dns.ResponseWriter, key selection.Key) fetcher {
	out := fetcher{filter: f, key: key, asQuery: coredns.Detach(ctx)}
	out.local, _ = netip.ParseAddrPort(fmt.Sprint(w.LocalAddr()))
	out.client, _ = netip.ParseAddrPort(fmt.Sprint(w.RemoteAddr()))
	return out
}

func (f fetcher) fetch(ctx context.Context) (selection.Facts, error) {
	facts := selection.Facts{TTL: min(absenceTTL, f.maxTTL)}
	// Some servers fail on a type that they do not know. That is no DSS either.
	if reply, err := f.ask(ctx, record.Type); err == nil {
		answer := lookup.Read(reply)
		facts.Records = slices.DeleteFunc(answer.Records, func(d record.DSS) bool {
			return d.Address.Is4() != (f.key.Family == dns.TypeA) || d.Flags.Version() != 0
		})
		facts.TTL = min(lifetimeOf(reply, answer), f.maxTTL)
	}
	if len(facts.Records) == 0 && len(f.Methods) == 0 {
		return facts, nil
	}
	reply, err := f.ask(ctx, f.key.Family)
	if err != nil {
		return facts, err
	}
	answer := lookup.Read(reply)
	facts.Addresses = answer.Addresses
	facts.TTL = min(facts.TTL, lifetimeOf(reply, answer), longestLife)
	return facts, nil
}

func lifetimeOf(reply *dns.Msg, answer lookup.Answer) time.Duration {
	if len(answer.Records)+len(answer.Addresses) > 0 {
		return time.Duration(answer.TTL) * time.Second
	}
	for _, rr := range reply.Ns {
		if soa, ok := rr.(*dns.SOA); ok {
			return time.Duration(min(soa.Hdr.Ttl, soa.Minttl)) * time.Second
		}
	}
	return absenceTTL
}

// ask poses as a client on UDP, and then on TCP if the reply is truncated.
func (f fetcher) ask(ctx context.Context, qtype uint16) (reply *dns.Msg, err error) {
	// The server catches a plugin's panic, but not on this goroutine.
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("panic in a later plugin: %v", cause)
			log.Error(err)
		}
	}()
	ctx = f.asQuery(ctx)
	for _, w := range []*catcher{
		{local: net.UDPAddrFromAddrPort(f.local), remote: net.UDPAddrFromAddrPort(f.client)},
		{local: net.TCPAddrFromAddrPort(f.local), remote: net.TCPAddrFromAddrPort(f.client)},
	} {
		_, err := f.next.ServeDNS(ctx, w, new(dns.Msg).SetQuestion(f.key.Name, qtype).SetEdns0(lookup.BufferSize, false))
		if w.reply == nil || w.reply.Rcode != dns.RcodeSuccess {
			return nil, errors.Join(errors.New("the lookup failed"), err)
		}
		if reply = w.reply; !reply.Truncated {
			break
		}
	}
	return reply, nil
}

// catcher is a [dns.ResponseWriter] with no connection behind it.
type catcher struct {
	local, remote net.Addr
	reply         *dns.Msg
}

func (c *catcher) WriteMsg(m *dns.Msg) error {
	c.reply = m
	return nil
}

func (c *catcher) Write(packed []byte) (int, error) {
	c.reply = new(dns.Msg)
	return len(packed), c.reply.Unpack(packed)
}

func (c *catcher) LocalAddr() net.Addr  { return c.local }
func (c *catcher) RemoteAddr() net.Addr { return c.remote }
func (*catcher) Close() error           { return nil }
func (*catcher) TsigStatus() error      { return nil }
func (*catcher) TsigTimersOnly(bool)    {}
func (*catcher) Hijack()                {}
