package report

import (
	"context"
	"slices"
	"sync"

	"github.com/coredns-dss/dss/internal/ipaddr"
)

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
	all := ipaddr.Endpoints(ctx, server)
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
