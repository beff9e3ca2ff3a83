package dss

import (
	"fmt"
	"slices"

	"github.com/coredns/caddy"
	"github.com/coredns/coredns/plugin"
	"github.com/coredns/coredns/plugin/pkg/fall"
	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/internal/fastest"
	"github.com/coredns-dss/dss/plugin/dss/internal/authority"
	"github.com/coredns-dss/dss/plugin/dss/internal/live"
	"github.com/coredns-dss/dss/plugin/internal/corefile"
	"github.com/coredns-dss/dss/plugin/pkg/zonefile"
)

// directive is one dss directive with its options.
type directive struct {
	c       *caddy.Controller
	keys    *keyring
	origins []string
	zones   []*blockZone
}

func readDirective(c *caddy.Controller, keys *keyring) (*directive, error) {
	args := c.RemainingArgs()
	if len(args) == 0 {
		return nil, c.Err("expected dss FILE [ZONES...]")
	}
	s := &directive{c: c, keys: keys, origins: plugin.OriginsFromArgsOrServerBlock(args[1:], c.ServerBlockKeys)}
	// A block may name one zone once for each transport.
	s.origins = slices.Compact(slices.Sorted(slices.Values(s.origins)))
	for _, origin := range s.origins {
		common, err := share(c, origin, args[0])
		if err != nil {
			return nil, err
		}
		z := newBlockZone(common)
		common.blockZones = append(common.blockZones, z)
		s.zones = append(s.zones, z)
	}

	ignored := func([]string) error { return nil } // file's, and without effect here
	options := corefile.Options{
		"encoding":    s.each(func(z *blockZone, args []string) error { return corefile.Either(&z.full, "compact", "full")(args) }),
		"fallthrough": s.each(setFallthrough),
		"keys":        func(args []string) error { return keys.read(c, args) },
		"agent":       s.each(s.agent), "admin": s.each(s.admin), "steer": s.each(s.steer), "check": s.each(s.check),
		"reload_by_mtime": ignored, "upstream": ignored,
	}
	for _, name := range sharedOptions {
		options[name] = s.each(func(z *blockZone, args []string) error { return z.setOption(c, name, args) })
	}
	return s, options.Read(c)
}

func (s *directive) each(set func(*blockZone, []string) error) func([]string) error {
	return func(args []string) error {
		for _, z := range s.zones {
			if err := set(z, args); err != nil {
				return err
			}
		}
		return nil
	}
}

func setFallthrough(z *blockZone, args []string) error {
	var zones fall.F
	zones.SetZonesFromArgs(args)
	z.falls = nil
	for _, origin := range zones.Zones {
		z.falls = append(z.falls, authority.Name(keyOf(origin)))
	}
	return nil
}

func (s *directive) agent(z *blockZone, args []string) (err error) {
	if len(args) < 2 {
		return corefile.Expected("KEY ADDRESS|CIDR...", args)
	}
	grant := live.Grant{Key: s.keys.want(s.c, args[0])}
	if grant.Addresses, err = corefile.Prefixes(args[1:]); err != nil {
		return err
	}
	z.keys.Agents = append(z.keys.Agents, grant)
	z.config.Policy.Agents = append(z.config.Policy.Agents, grant)
	return nil
}

func (s *directive) admin(z *blockZone, args []string) error {
	if len(args) == 0 {
		return corefile.Expected("KEY...", args)
	}
	for _, name := range args {
		key := s.keys.want(s.c, name)
		z.keys.Admins = append(z.keys.Admins, key)
		z.config.Policy.Admins = append(z.config.Policy.Admins, key)
	}
	return nil
}

func (s *directive) steer(z *blockZone, args []string) (err error) {
	count := fastest.Auto
	if first := args[:min(1, len(args))]; slices.Equal(first, []string{"auto"}) {
		z.needFastest(s.c, "steer auto")
	} else if corefile.Count(&count, 1)(first) != nil {
		return corefile.Expected("auto, or a whole number of at least 1", first)
	}
	names := []string{live.EveryName}
	if len(args) > 1 {
		names, err = s.namesIn(z, args[1:])
	}
	for _, name := range names {
		z.steer.Set(name, count)
		z.config.Policy.Steered.Set(name, count)
	}
	return err
}

// namesIn returns those of the names that belong to a zone. A name is relative
// unless it ends in a dot or in one of the directive's zones.
func (s *directive) namesIn(z *blockZone, args []string) ([]string, error) {
	var names []string
	origin := z.config.Origin
	for _, arg := range args {
		name := dns.CanonicalName(arg)
		switch home := plugin.Zones(s.origins).Matches(name); {
		case home == origin:
		case home != "":
			continue
		case arg == "@":
			name = origin
		case !dns.IsFqdn(arg):
			name += origin
		}
		if z.content != nil && !slices.ContainsFunc(z.content.Names, func(n *zonefile.Name) bool { return n.Owner == name }) {
			return nil, fmt.Errorf("%s has no DSS records in %s", name, z.config.Path)
		}
		names = append(names, name)
	}
	return names, nil
}
