package report

import (
	"cmp"
	"context"
	"errors"
	"net/netip"
	"slices"
	"time"

	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/internal/fastest"
	"github.com/coredns-dss/dss/internal/protocol"
	"github.com/coredns-dss/dss/plugin/pkg/lookup"
)

// RoundTrip is how far a client's network is from a mirror. Only the /24 or /48
// of the address is sent.
type RoundTrip struct {
	Network netip.Addr
	Time    time.Duration
}

// SendRoundTrips tells the zones of some names what a machine has measured. It
// has one address, or an IPv4 and then an IPv6 address. With no round trips, it
// says that the machine is measuring. Any server but ours refuses, and stores nothing.
func (c *Client) SendRoundTrips(ctx context.Context, names []string, addresses []netip.Addr, roundTrips []RoundTrip) error {
	measurements := make([]fastest.Measurement, len(roundTrips))
	for i, r := range roundTrips {
		if !r.Network.IsValid() {
			return errors.New("a round trip has no network")
		}
		measurements[i] = fastest.Measurement{Network: fastest.NetworkOf(r.Network.Unmap()), RoundTrip: r.Time.Seconds() * 1000}
	}
	var done []string
	var failed error
	for _, name := range names {
		zone, err := c.zoneOf(ctx, dns.CanonicalName(name))
		if err == nil && !slices.Contains(done, zone) {
			done = append(done, zone)
			err = c.sendMeasurements(ctx, zone, addresses, measurements)
		}
		failed = cmp.Or(failed, err)
	}
	return failed
}

func (c *Client) sendMeasurements(ctx context.Context, zone string, addresses []netip.Addr, rest []fastest.Measurement) error {
	for {
		part := rest[:min(len(rest), protocol.MaxNetworks)]
		rest = rest[len(part):]
		m := protocol.Measurement{Addresses: addresses, Measurements: part}.Update(zone)
		_, err := c.exchange(ctx, m.SetEdns0(lookup.BufferSize, false))
		if errors.Is(err, errPrerequisite) {
			return refusal("this server takes no measurements, as only a current dss does")
		}
		if err != nil || len(rest) == 0 {
			return err
		}
	}
}
