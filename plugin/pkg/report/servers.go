package report

import (
	"context"
	"fmt"
	"net"
	"slices"
	"sync"

	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/internal/endpoints"
	"github.com/coredns-dss/dss/plugin/pkg/lookup"
)

// Servers returns where to send changes for the names, as HOST:PORT: the SOA's
// primary and the name servers of each one's zone. The map gives each server
// the names that it serves.
func Servers(ctx context.Context, resolver lookup.Resolver, names []string) (map[string][]string, error) {
	servers := map[string][]string{}
	for _, name := range names {
		hosts, err := hostsOf(ctx, resolver, dns.CanonicalName(name))
		if err != nil {
			return nil, fmt.Errorf("cannot find the name servers of %s: %w; name them with --server", name, err)
		}
		for _, host := range hosts {
			server := net.JoinHostPort(dns.CanonicalName(host), "53")
			if host != "." && !slices.Contains(servers[server], name) {
				servers[server] = append(servers[server], name)
			}
		}
	}
	return servers, nil
}

func hostsOf(ctx context.Context, resolver lookup.Resolver, name string) ([]string, error) {
	reply, err := resolver.Query(ctx, name, dns.TypeSOA)
	if err != nil {
		return nil, err
	}
	soa, err := findSOA(reply.Msg, name)
	if err != nil {
		return nil, err
	}
	if reply, err = resolver.Query(ctx, soa.Hdr.Name, dns.TypeNS); err != nil {
		return nil, err
	}
	hosts := []string{soa.Ns}
	for _, rr := range reply.Answer {
		if ns, ok := rr.(*dns.NS); ok {
			hosts = append(hosts, ns.Ns)
		}
	}
	return hosts, nil
}

func findSOA(reply *dns.Msg, name string) (*dns.SOA, error) {
	for _, rr := range slices.Concat(reply.Answer, reply.Ns) {
		if soa, ok := rr.(*dns.SOA); ok && dns.IsSubDomain(soa.Hdr.Name, name) {
			return soa, nil
		}
	}
	return nil, fmt.Errorf("the answer for %s has no SOA of its zone", name)
}

// Outcome is how one server took a change, or one of its addresses if it has several.
type Outcome struct {
	Server string
	Err    error
	// Secondary is set where a server that was not named by the user refused
	// while another accepted. That is a warning, not a failure.
	Secondary bool
	Notice    string // see [Client.Notice]
	// Address is the IP:PORT that was meant, if the server has several.
	Address string
	// NoRoute is set where this host cannot send to an address, and another of
	// the same server has answered. That is a warning too.
	NoRoute bool
}

// Where returns the server, and the address if it has several.
func (o Outcome) Where() string {
	if o.Address == "" {
		return o.Server
	}
	return o.Server + " at " + o.Address
}

// SendAll sends a change to all addresses of all servers at once. They count as
// found by [Servers] unless named is set.
func SendAll(ctx context.Context, key Key, servers []string, named bool, change Change) []Outcome {
	byServer := make([][]Outcome, len(servers))
	var wg sync.WaitGroup
	for i, server := range servers {
		wg.Go(func() { byServer[i] = sendToEach(ctx, key, server, change) })
	}
	wg.Wait()
	outcomes := slices.Concat(byServer...)
	accepted := slices.ContainsFunc(outcomes, isAccepted)
	for i := range outcomes {
		outcomes[i].Secondary = !named && accepted && Refused(outcomes[i].Err)
	}
	return outcomes
}

func isAccepted(o Outcome) bool { return o.Err == nil }

func sendToEach(ctx context.Context, key Key, server string, change Change) []Outcome {
	all := endpoints.Of(ctx, server)
	outcomes := make([]Outcome, len(all))
	var wg sync.WaitGroup
	for i, endpoint := range all {
		o := &outcomes[i]
		*o = Outcome{Server: server, Err: endpoint.NoRoute}
		if len(all) > 1 {
			o.Address = endpoint.HostPort
		}
		if o.Err != nil {
			continue
		}
		wg.Go(func() {
			client := &Client{Server: endpoint.HostPort, Key: key}
			_, o.Err = client.Send(ctx, change)
			o.Notice = client.Notice()
		})
	}
	wg.Wait()
	// A secondary that refuses at one address would at the other.
	isSettled := slices.ContainsFunc(outcomes, func(o Outcome) bool { return isAccepted(o) || Refused(o.Err) })
	for i, endpoint := range all {
		outcomes[i].NoRoute = isSettled && endpoint.NoRoute != nil
	}
	return outcomes
}
