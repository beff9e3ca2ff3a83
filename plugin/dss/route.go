package dss

import (
	"fmt"
	"slices"
	"strings"

	"github.com/coredns-dss/dss/plugin/dss/internal/policy"
	"github.com/coredns-dss/dss/plugin/dss/internal/route"
	"github.com/coredns-dss/dss/plugin/internal/corefile"
)

// addRoute reads CLIENTS... to TIER... [only].
func (l line) addRoute(args []string) error {
	// The last, since Tonga is TO.
	to := len(args) - 1
	for to >= 0 && !strings.EqualFold(args[to], "to") {
		to--
	}
	tiers := corefile.JoinAtCommas(args[to+1:])
	r := policy.Route{Text: fmt.Sprintf("`route %s` at %s:%d", abridge(args), l.c.File(), l.c.Line())}
	if r.IsOnly = len(tiers) > 0 && strings.EqualFold(tiers[len(tiers)-1], "only"); r.IsOnly {
		tiers = tiers[:len(tiers)-1]
	}
	if to < 1 || len(tiers) == 0 || len(tiers) > policy.MaxTiers {
		return corefile.Expected(fmt.Sprintf("CLIENTS... to MIRROR[,MIRROR]... [only], with at most %d tiers", policy.MaxTiers), args)
	}
	for _, arg := range corefile.List(args[:to]) {
		clients, err := route.ParseClients(arg)
		if err != nil {
			return err
		}
		l.checkHostBits("route", arg)
		r.Clients = append(r.Clients, clients)
	}
	for _, tier := range tiers {
		if strings.EqualFold(tier, "only") {
			return corefile.Expected("only as the last word", args[to:])
		}
		mirrors := strings.Split(tier, ",")
		if slices.Contains(mirrors, "") {
			return corefile.Expected("the mirrors of a tier joined by commas", []string{tier})
		}
		selectors, err := l.mirrors("route", mirrors)
		if err != nil {
			return err
		}
		r.Tiers = append(r.Tiers, selectors)
	}
	l.needFastest(l.c, "route")
	l.config.Policy.Routes = append(l.config.Policy.Routes, r)
	l.config.Steering.Routed = append(l.config.Steering.Routed, r.Clients...)
	return nil
}

// abridge keeps a line with hundreds of prefixes fit for a message.
func abridge(args []string) string {
	const most = 12
	if len(args) > most {
		args = slices.Concat(args[:most/2], []string{"…"}, args[len(args)-most/2:])
	}
	return strings.Join(args, " ")
}
