// Package guard makes a server fit for a public address: it limits the size and the rate
// of UDP replies, and caps TCP connections. See README.md.
package guard

import (
	"fmt"
	"net/netip"
	"slices"

	"github.com/coredns/caddy"
	"github.com/coredns/coredns/plugin"
	clog "github.com/coredns/coredns/plugin/pkg/log"

	"github.com/coredns-dss/dss/internal/coredns"
	"github.com/coredns-dss/dss/plugin/internal/corefile"
)

const (
	pluginName  = "guard"
	defaultRate = 200
)

var log = clog.NewWithPlugin(pluginName)

func init() { plugin.Register(pluginName, setup) }

// options is one guard directive.
type options struct {
	rate   int
	tcp    int // 0 for the default
	exempt []netip.Prefix
	place  string
}

func (o *options) isSame(other *options) bool {
	return o.rate == other.rate && o.tcp == other.tcp && slices.Equal(o.exempt, other.exempt)
}

func setup(c *caddy.Controller) error {
	o, err := parse(c)
	if err != nil {
		return plugin.Error(pluginName, err)
	}
	if !coredns.HasPlainDNS(c) {
		log.Warningf("%s: guard has no effect: it is for plain DNS, and its server block has only other transports", o.place)
		return nil
	}
	instanceOf(c).blocks[c.ServerBlockIndex] = o
	return nil
}

func parse(c *caddy.Controller) (*options, error) {
	c.Next()
	o := &options{rate: defaultRate, place: fmt.Sprintf("%s:%d", c.File(), c.Line())}
	if len(c.RemainingArgs()) > 0 {
		return nil, c.Err("it takes no arguments; its options go in a block")
	}
	err := corefile.Options{
		"rate":   corefile.Count(&o.rate, 0),
		"tcp":    corefile.Count(&o.tcp, 1),
		"exempt": func(args []string) error { return o.addExempt(c, args) },
	}.Read(c)
	if err == nil && c.Next() {
		err = c.Err("this server block has a guard already; put all options in one")
	}
	return o, err
}

func (o *options) addExempt(c *caddy.Controller, args []string) error {
	if len(args) == 0 {
		return corefile.Expected("CIDR...", args)
	}
	for _, arg := range corefile.List(args) {
		if warning := corefile.HostBits(c, "exempt", arg); warning != "" {
			log.Warning(warning)
		}
	}
	networks, err := corefile.Prefixes(args)
	o.exempt = append(o.exempt, networks...)
	return err
}
