// Package lookup asks DNS servers for addresses and DSS records. Unlike the
// standard resolver it can ask for any type, and keeps a reply's bytes.
package lookup

import (
	"context"
	"errors"
	"fmt"
	"net"
	"slices"
	"sync"

	"github.com/miekg/dns"
)

// Resolver asks one server, or the system's. The zero value asks the system's.
type Resolver struct {
	Server string // HOST[:PORT]
}

// Query asks for one type at an absolute name. A reply other than NOERROR or
// NXDOMAIN is an error.
func (r Resolver) Query(ctx context.Context, name string, qtype uint16) (Reply, error) {
	servers, err := r.servers(ctx)
	if err != nil {
		return Reply{}, err
	}
	request, err := new(dns.Msg).SetQuestion(dns.Fqdn(name), qtype).SetEdns0(BufferSize, false).Pack()
	if err != nil {
		return Reply{}, fmt.Errorf("%q is not a domain name", name)
	}
	err = errors.New("the system has no DNS server")
	for _, server := range servers {
		var reply Reply
		if reply, err = Exchange(ctx, server, request); err != nil {
			err = fmt.Errorf("no answer from %s: %w", server, err)
		} else if reply.Rcode != dns.RcodeSuccess && reply.Rcode != dns.RcodeNameError {
			err = fmt.Errorf("%s answered %s for %s", server, dns.RcodeToString[reply.Rcode], name)
		} else {
			return reply, nil
		}
	}
	return Reply{}, err
}

// Names returns the absolute names to try for a name, in order. The system's
// search list applies only where the system's resolver is asked.
func (r Resolver) Names(name string) []string {
	if r.Server == "" {
		if config, err := dns.ClientConfigFromFile("/etc/resolv.conf"); err == nil {
			return config.NameList(name)
		}
	}
	return []string{dns.Fqdn(name)}
}

func (r Resolver) servers(ctx context.Context) ([]string, error) {
	if r.Server != "" {
		server, err := HostPort(r.Server)
		return []string{server}, err
	}
	// Go knows each system's servers but does not tell. It does dial them, so
	// this notes where it would go, and sends nothing.
	var mu sync.Mutex
	var servers []string
	spy := net.Resolver{PreferGo: true, Dial: func(_ context.Context, _, server string) (net.Conn, error) {
		mu.Lock()
		defer mu.Unlock()
		if !slices.Contains(servers, server) {
			servers = append(servers, server)
		}
		return nil, errors.ErrUnsupported
	}}
	_, _ = spy.LookupTXT(ctx, "invalid.")
	return servers, ctx.Err()
}
