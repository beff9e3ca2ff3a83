package fastest

import (
	"cmp"
	"errors"
	"maps"
	"net/netip"
	"slices"
	"sync/atomic"
	"time"
)

const (
	maxSites = 1<<whoBits - 1
	// spareSites is the room that a sweep makes for new ones: an eighth.
	spareSites = 128
	// measuringFor is how long after its last word a site counts as measuring. It is far over an agent's longest pause, of a minute.
	measuringFor = 10 * time.Minute
)

// ErrTooManySites says that a measurement found no room.
var ErrTooManySites = errors.New("over 1,000 mirrors measure for this zone; those that have gone make way within the hour")

// SiteID numbers a site within one RTT map. Zero is none.
type SiteID uint16

// Site is a machine that measures: one address, or one of each family. Both have
// its samples, since a resolver's family says nothing of what it asks for.
type Site struct {
	id        SiteID
	addresses []netip.Addr
	heard     atomic.Int64 // in Unix seconds
	trust     atomic.Uint32

	// Only the writer touches these.
	placedSamples placedSamples
	doubtedAt     time.Time
}

// Address returns its first.
func (s *Site) Address() netip.Addr { return s.addresses[0] }

func (s *Site) number() SiteID {
	if s == nil {
		return 0
	}
	return s.id
}

// Measuring reports whether the site has sent samples, or word that it has none, lately. It takes nil.
func (s *Site) Measuring(now time.Time) bool {
	return s != nil && s.Trust() != Disbelieved && now.Unix()-s.heard.Load() < int64(measuringFor/time.Second)
}

// Sites is all the sites at one moment. It never changes.
type Sites struct {
	byAddress map[netip.Addr]*Site
	all       []*Site
}

// Of returns the site with an address, or nil.
func (s *Sites) Of(address netip.Addr) *Site { return s.byAddress[address] }

// Doubted returns those that are not simply believed, and that no other has replaced.
func (s *Sites) Doubted() []*Site {
	return slices.DeleteFunc(slices.Clone(s.all), func(site *Site) bool { return site.Trust() == Believed || s.Of(site.Address()) != site })
}

// only returns the sites of which all addresses are to stay.
func (s *Sites) only(stays func(netip.Addr) bool) *Sites {
	next := &Sites{byAddress: map[netip.Addr]*Site{}}
	for _, site := range s.all {
		if !slices.ContainsFunc(site.addresses, func(address netip.Addr) bool { return !stays(address) }) {
			next.add(site)
		}
	}
	return next
}

func (s *Sites) find(addresses []netip.Addr) *Site {
	if site := s.Of(addresses[0]); site != nil && slices.Equal(site.addresses, addresses) {
		return site
	}
	return nil
}

// with returns the sites with one in front of any other for its addresses.
func (s *Sites) with(site *Site) *Sites {
	next := &Sites{byAddress: map[netip.Addr]*Site{}, all: s.all}
	maps.Copy(next.byAddress, s.byAddress)
	next.add(site)
	return next
}

func (s *Sites) add(site *Site) {
	for _, address := range site.addresses {
		s.byAddress[address] = site
	}
	if !slices.Contains(s.all, site) {
		s.all = append(slices.Clip(s.all), site)
	}
}

// siteFor returns the site that these addresses were before, or a new one.
func (s *Sites) siteFor(addresses []netip.Addr) (*Site, error) {
	var taken [maxSites + 1]bool
	for _, site := range s.all {
		if slices.Equal(site.addresses, addresses) {
			return site, nil
		}
		taken[site.id] = true
	}
	free := slices.Index(taken[1:], false)
	if free < 0 {
		return nil, ErrTooManySites
	}
	return &Site{id: SiteID(free + 1), addresses: slices.Clone(addresses)}, nil
}

// swept leaves out the sites whose samples are too old, and the longest silent if room is short.
func (s *Sites) swept(now time.Time) *Sites {
	byAge := slices.SortedStableFunc(slices.Values(s.all), func(a, b *Site) int { return cmp.Compare(a.heard.Load(), b.heard.Load()) })
	next := &Sites{byAddress: map[netip.Addr]*Site{}}
	for i, site := range byAge {
		expired := now.Sub(time.Unix(site.heard.Load(), 0)) > lifetime.duration()
		makesWay := len(byAge)-i > maxSites-spareSites && !site.Measuring(now)
		if !expired && !makesWay {
			next.add(site)
		}
	}
	return next
}
