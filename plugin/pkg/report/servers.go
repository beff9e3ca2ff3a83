package report

import (
	"context"
	"fmt"
	"net"
	"slices"

	"github.com/miekg/dns"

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
