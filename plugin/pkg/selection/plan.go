package selection

import (
	"cmp"
	"errors"
	"net/netip"
	"slices"
	"time"

	"github.com/coredns-dss/dss/plugin/pkg/record"
)

// Zone data steers the probes, so these bound what it can ask for.
const (
	maxProbesPerMirror = 10
	maxMirrorsProbed   = 32
	maxTimeout         = 5 * time.Second  // for one priority
	maxWait            = 10 * time.Second // for all of them
	maxFetch           = time.Minute      // beyond a search list behind a dead name server
)

// ErrPrivate is the [Mirror.Err] of an address that may not be probed.
var ErrPrivate = errors.New("not probed: the address is private")

var errTooMany = errors.New("not probed: the name has too many mirrors")

// notPublic holds the ranges that netip does not already set apart.
var notPublic = []netip.Prefix{
	netip.MustParsePrefix("0.0.0.0/8"),
	netip.MustParsePrefix("100.64.0.0/10"), // carrier NAT
	netip.MustParsePrefix("198.18.0.0/15"), // benchmarks, and some proxies' fake addresses
	netip.MustParsePrefix("240.0.0.0/4"),
	netip.MustParsePrefix("fec0::/10"), // site-local
	netip.MustParsePrefix("64:ff9b:1::/48"),
}

// Everything allows all private addresses, as [Config.AllowPrivate].
func Everything() []netip.Prefix {
	return []netip.Prefix{netip.PrefixFrom(netip.IPv4Unspecified(), 0), netip.PrefixFrom(netip.IPv6Unspecified(), 0)}
}

func (c *Config) mayProbe(address netip.Addr) bool {
	address = address.Unmap()
	holds := func(p netip.Prefix) bool { return p.Contains(address) }
	if address.IsMulticast() || address.IsUnspecified() {
		return false
	}
	public := address.IsGlobalUnicast() && !address.IsPrivate() && !slices.ContainsFunc(notPublic, holds)
	return public || slices.ContainsFunc(c.AllowPrivate, holds)
}

// list returns a mirror for each address and source, none of them ranked.
func (c *Config) list(facts Facts, service record.Service) []Mirror {
	usable := slices.DeleteFunc(slices.Clone(facts.Records), func(d record.DSS) bool { return d.Flags.Version() != 0 })
	picked := record.Pick(usable, service)
	records := make(map[netip.Addr]record.DSS, len(picked))
	for _, d := range picked {
		records[d.Address] = d
	}

	var mirrors []Mirror
	listed, shared := map[netip.Addr]bool{}, false
	for _, address := range facts.Addresses {
		d, ok := records[address]
		if shared = shared || ok; !listed[address] {
			mirrors, listed[address] = c.appendMirror(mirrors, address, d), true
		}
	}
	// Records that share no address with the answer would get round a
	// blocklist or a split horizon, and private ones round a rebinding filter.
	for _, d := range picked {
		if shared && !listed[d.Address] && c.mayProbe(d.Address) {
			mirrors = c.appendMirror(mirrors, d.Address, d)
		}
	}
	others := map[netip.Addr][]record.DSS{}
	for _, d := range usable {
		if d != records[d.Address] {
			others[d.Address] = append(others[d.Address], d)
		}
	}
	for i := range mirrors {
		mirrors[i].Others = others[mirrors[i].Address]
	}
	return mirrors
}

func (c *Config) appendMirror(mirrors []Mirror, address netip.Addr, d record.DSS) []Mirror {
	m := Mirror{Address: address, Record: d, State: Unranked}
	switch {
	case d.Flags.Has(record.Drained):
		m.State = Drained
	case d.Flags.Has(record.Down):
		m.State = Down
	}
	if !c.mayProbe(address) {
		m.Err = ErrPrivate
		return append(mirrors, m)
	}
	before := len(mirrors)
	for _, source := range c.Sources {
		if source.Is4() == address.Unmap().Is4() {
			mirrors = append(mirrors, m)
			mirrors[len(mirrors)-1].Source = source
		}
	}
	if len(mirrors) == before {
		mirrors = append(mirrors, m)
	}
	return mirrors
}

// groups returns the mirrors to probe, in the order to probe them: by priority,
// those that are up before those that are down, and those before the drained.
func groups(mirrors []Mirror) [][]*Mirror {
	var queue []*Mirror
	for i := range mirrors {
		if mirrors[i].Err == nil {
			queue = append(queue, &mirrors[i])
		}
	}
	byGroup := func(a, b *Mirror) int {
		return cmp.Or(cmp.Compare(slices.Index(stateOrder, a.State), slices.Index(stateOrder, b.State)), cmp.Compare(a.priority(), b.priority()))
	}
	slices.SortStableFunc(queue, func(a, b *Mirror) int { return cmp.Or(byGroup(a, b), cmp.Compare(a.Record.Load, b.Record.Load)) })

	var out [][]*Mirror
	probed := map[netip.Addr]bool{}
	for i, m := range queue {
		if !probed[m.Address] && len(probed) == maxMirrorsProbed {
			m.Err = errTooMany
			continue
		}
		if probed[m.Address] = true; i == 0 || byGroup(queue[i-1], m) != 0 {
			out = append(out, nil)
		}
		out[len(out)-1] = append(out[len(out)-1], m)
	}
	return out
}

// schedule is a record's probe plan, within the bounds.
type schedule struct {
	count                            int
	interval, wait, refresh, timeout time.Duration
}

func scheduleOf(d record.DSS) schedule {
	ms := func(n uint16) time.Duration { return min(time.Duration(n)*time.Millisecond, maxTimeout) }
	s := schedule{min(int(d.Request), maxProbesPerMirror), ms(d.Interval), ms(d.Time), ms(d.Refresh), ms(d.Timeout)}
	if s.interval > 0 {
		// A probe that is sent after the ranking helps nobody.
		s.count = min(s.count, 1+int(max(min(s.wait, s.timeout)-1, 0)/s.interval))
	}
	return s
}

// plainSchedule is for names without DSS. It leaves no time for a second round.
var plainSchedule = schedule{count: 3, interval: 20 * time.Millisecond, wait: time.Second, timeout: time.Second}
