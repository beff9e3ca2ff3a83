package main

import (
	"context"
	"fmt"
	"log"
	"maps"
	"slices"

	"github.com/coredns-dss/dss/internal/ipaddr"
	"github.com/coredns-dss/dss/plugin/pkg/lookup"
	"github.com/coredns-dss/dss/plugin/pkg/report"
)

const maxWarnedOf = 100

// serversOf returns where to report on a subject.
func (a *agent) serversOf(ctx context.Context, s subject) ([]string, error) {
	if len(a.servers) > 0 {
		return slices.Compact(slices.Sorted(slices.Values(a.servers))), nil
	}
	found, err := report.Servers(ctx, lookup.Resolver{}, []string{s.name})
	return slices.Sorted(maps.Keys(found)), err
}

// targets returns the subjects by server.
func (a *agent) targets(ctx context.Context) (map[string][]subject, error) {
	targets := map[string][]subject{}
	for _, s := range a.subjects() {
		servers, err := a.serversOf(ctx, s)
		if err != nil {
			return nil, err
		}
		for _, server := range servers {
			for _, endpoint := range a.routable(ctx, server) {
				if !slices.Contains(targets[endpoint], s) { // two names may share an address
					targets[endpoint] = append(targets[endpoint], s)
				}
			}
		}
	}
	return targets, nil
}

// routable returns a server's endpoints, less those without a route unless all are. It warns of each once.
func (a *agent) routable(ctx context.Context, server string) []string {
	var usable []string
	all := ipaddr.Endpoints(ctx, server)
	anyRoute := slices.ContainsFunc(all, func(e ipaddr.Endpoint) bool { return e.NoRoute == nil })
	for _, e := range all {
		if e.NoRoute == nil || !anyRoute {
			usable = append(usable, e.HostPort)
		} else if !slices.Contains(a.warnedOf, e.HostPort) && len(a.warnedOf) < maxWarnedOf {
			a.warnedOf = append(a.warnedOf, e.HostPort)
			log.Printf("warning: %s at %s: %v", server, e.HostPort, e.NoRoute)
		}
	}
	return usable
}

// subject is a name, or a whole zone, to report on.
type subject struct {
	name      string
	wholeZone bool
}

func (a *agent) subjects() []subject {
	var subjects []subject
	for _, name := range a.names {
		subjects = append(subjects, subject{name, false})
	}
	for _, zone := range a.zones {
		subjects = append(subjects, subject{zone, true})
	}
	return subjects
}

// naming says which of several subjects an error is for. It passes nil through.
func (a *agent) naming(s subject, err error) error {
	if err == nil || len(a.names)+len(a.zones) == 1 {
		return err
	}
	return fmt.Errorf("for %s: %w", s.name, err)
}
