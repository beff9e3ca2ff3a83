package dss

import (
	"fmt"
	"slices"

	"github.com/coredns/caddy"
	"github.com/coredns/coredns/plugin"
	"github.com/coredns/coredns/plugin/pkg/fall"
	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/internal/dnsutil"
	"github.com/coredns-dss/dss/internal/fastest"
	"github.com/coredns-dss/dss/internal/ipaddr"
	"github.com/coredns-dss/dss/plugin/dss/internal/authority"
	"github.com/coredns-dss/dss/plugin/dss/internal/policy"
	"github.com/coredns-dss/dss/plugin/internal/corefile"
	"github.com/coredns-dss/dss/plugin/pkg/zonefile"
)

// directive is one dss directive with its options.
type directive struct {
	c       *caddy.Controller
	origins []string
	zones   []*blockZone
}

func readDirective(c *caddy.Controller, keys *keyring) (*directive, error) {
	args := c.RemainingArgs()
	if len(args) == 0 {
		return nil, c.Err("expected dss FILE [ZONES...]")
	}
	s := &directive{c: c, origins: plugin.OriginsFromArgsOrServerBlock(args[1:], c.ServerBlockKeys)}
	// A block may name one zone once for each transport.
	s.origins = slices.Compact(slices.Sorted(slices.Values(s.origins)))
	for _, origin := range s.origins {
		common, err := share(c, origin, args[0])
		if err != nil {
			return nil, err
		}
		z := newBlockZone(common)
		z.keyring = keys
		common.blockZones = append(common.blockZones, z)
		s.zones = append(s.zones, z)
	}

	readers := corefile.Options{}
	for name, o := range options {
		readers[name] = func(args []string) error { return s.read(name, o, args) }
	}
	return s, readers.Read(c)
}

// read takes one line of the directive's block.
func (s *directive) read(name string, o option, args []string) error {
	for _, z := range s.zones {
		if o.isSingle {
			if err := z.noteValue(name, args); err != nil {
				return err
			}
		}
		if err := o.set(line{s, z}, args); err != nil {
			return err
		}
	}
	return nil
}

// line is an option that is being read for one of the directive's zones.
type line struct {
	*directive
	*blockZone
}

func (l line) setFallthrough(args []string) error {
	var zones fall.F
	zones.SetZonesFromArgs(args)
	l.falls = nil
	for _, origin := range zones.Zones {
		l.falls = append(l.falls, authority.Name(keyOf(origin)))
	}
	return nil
}

func (l line) addAgent(args []string) (err error) {
	if slices.Equal(args, []string{"self"}) {
		l.grantsSelf = true
		return nil
	}
	if len(args) < 2 {
		return corefile.Expected("KEY NAME|ADDRESS|CIDR..., or self", args)
	}
	grant := policy.Grant{Key: l.keyring.want(l.c, args[0])}
	if grant.Mirrors, err = l.mirrors("agent", args[1:]); err != nil {
		return err
	}
	l.grant(grant)
	return nil
}

// mirrors reads the arguments that pick mirrors. Whether a name has any is for the zone file to say, which changes by itself.
func (l line) mirrors(option string, args []string) (selectors []policy.Selector, err error) {
	for _, arg := range corefile.List(args) {
		mention := policy.Mention{Option: option, Text: arg}
		for _, host := range dnsutil.HostReadings(arg, l.config.Origin) {
			mention.Selectors = append(mention.Selectors, policy.Selector{Host: host})
		}
		if mention.Selectors == nil {
			prefix, err := ipaddr.ParsePrefix(arg)
			if err != nil {
				return nil, fmt.Errorf("expected an IP address, a CIDR range or a mirror's name, found %q", arg)
			}
			mention.Selectors = []policy.Selector{{Prefix: prefix}}
			l.checkHostBits(option, arg)
		}
		if key := option + " " + arg; !l.mentioned[key] {
			l.mentioned[key] = true
			l.config.Policy.Mentions = append(l.config.Policy.Mentions, mention)
		}
		selectors = append(selectors, mention.Selectors...)
	}
	if selectors == nil {
		return nil, corefile.Expected("a mirror", args)
	}
	return selectors, nil
}

func (l line) checkHostBits(option, arg string) {
	if warning := corefile.HostBits(l.c, option, arg); warning != "" {
		l.warn(warning)
	}
}

func (l line) addAdmins(args []string) error {
	if len(args) == 0 {
		return corefile.Expected("KEY...", args)
	}
	for _, name := range corefile.List(args) {
		key := l.keyring.want(l.c, name)
		l.keyring.admins[key] = true
		l.keys.Admins = append(l.keys.Admins, key)
		l.config.Policy.Admins = append(l.config.Policy.Admins, key)
	}
	return nil
}

func (l line) setSteer(args []string) (err error) {
	count := fastest.Auto
	if first := args[:min(1, len(args))]; slices.Equal(first, []string{"auto"}) {
		l.needFastest(l.c, "steer auto")
	} else if corefile.Count(&count, 1)(first) != nil {
		return corefile.Expected("auto, or a whole number of at least 1", first)
	}
	names := []string{policy.EveryName}
	if len(args) > 1 {
		names, err = l.names(args[1:])
	}
	for _, name := range names {
		l.steer.Set(name, count)
		l.config.Policy.Steered.Set(name, count)
	}
	return err
}

// names returns those of the names that belong to the zone. A name is relative
// unless it ends in a dot or in one of the directive's zones.
func (l line) names(args []string) ([]string, error) {
	var names []string
	origin := l.config.Origin
	for _, arg := range corefile.List(args) {
		name := dns.CanonicalName(arg)
		switch home := plugin.Zones(l.origins).Matches(name); {
		case home == origin:
		case home != "":
			continue
		case arg == "@":
			name = origin
		case !dns.IsFqdn(arg):
			name += origin
		}
		if l.content != nil && !slices.ContainsFunc(l.content.Names, func(n *zonefile.Name) bool { return n.Owner == name }) {
			return nil, fmt.Errorf("%s has no DSS records in %s", name, l.config.Path)
		}
		names = append(names, name)
	}
	return names, nil
}
