package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"net/netip"
	"slices"
	"strings"
	"sync"

	"github.com/miekg/dns"
	"github.com/spf13/cobra"

	"github.com/coredns-dss/dss/internal/ipaddr"
	"github.com/coredns-dss/dss/plugin/pkg/lookup"
	"github.com/coredns-dss/dss/plugin/pkg/record"
)

// agreement is what the name servers of a zone say of one name.
type agreement struct {
	Name    string         `json:"name"`
	Agree   bool           `json:"agree"`
	Servers []askedServer  `json:"servers"`
	Mirrors []mirrorStates `json:"mirrors"`
}

// askedServer is one address of a name server.
type askedServer struct {
	Server  string `json:"server"`
	Address string `json:"address,omitempty"`
	Error   string `json:"error,omitempty"`
	records []record.DSS
}

type mirrorStates struct {
	Address netip.Addr `json:"address"`
	Service string     `json:"service"`
	// States has up, down, drained, missing or unknown for each server.
	States     []string `json:"states"`
	Priorities []*uint8 `json:"priorities"` // null where it is missing or unknown
	Differs    bool     `json:"differs"`
}

func compareServers(cmd *cobra.Command, resolver lookup.Resolver, name string) error {
	owner, servers, err := findNameServers(cmd.Context(), resolver, name)
	if err != nil {
		return fmt.Errorf("cannot find the name servers of %s: %w", name, err)
	}
	c := agreement{Name: owner}
	for _, s := range servers {
		if s.err != nil {
			c.Servers = append(c.Servers, askedServer{Server: s.host, Error: s.err.Error()})
		}
		hasRoute := slices.ContainsFunc(s.endpoints, func(e ipaddr.Endpoint) bool { return e.NoRoute == nil })
		for _, e := range s.endpoints {
			if e.NoRoute != nil && hasRoute {
				cmd.PrintErrf("warning: %s is not asked at %s: %v\n", s.host, e.HostPort, e.NoRoute)
			} else {
				c.Servers = append(c.Servers, askedServer{Server: s.host, Address: e.HostPort})
			}
		}
	}
	c.ask(cmd.Context())
	verdict := c.judge()
	if err := c.print(cmd); err != nil {
		return err
	}
	if verdict == nil {
		cmd.PrintErrln("The name servers agree.")
	}
	return verdict
}

func (c *agreement) ask(ctx context.Context) {
	var asking sync.WaitGroup
	for i := range c.Servers {
		if s := &c.Servers[i]; s.Address != "" {
			asking.Go(func() { s.ask(ctx, c.Name) })
		}
	}
	asking.Wait()
}

func (s *askedServer) ask(ctx context.Context, name string) {
	switch reply, err := (lookup.Resolver{Server: s.Address}).Query(ctx, name, record.Type); {
	case err != nil:
		s.Error = err.Error()
	case !reply.Authoritative && reply.Rcode == dns.RcodeSuccess:
		s.Error = "it is not authoritative for " + name
	default:
		s.records = lookup.Read(reply.Msg).Records
	}
}

// judge fills in the mirrors. Up and down may differ, since each server has its own checks and leases.
func (c *agreement) judge() error {
	byRecord := map[string]mirrorStates{}
	var faults []string
	for _, s := range c.Servers {
		if s.Error != "" {
			faults = append(faults, fmt.Sprintf("%s cannot be asked: %s", s.Server, s.Error))
		}
		for _, d := range s.records {
			byRecord[fmt.Sprint(d.Address, d.Service)] = c.statesOf(d)
		}
	}
	c.Mirrors = slices.AppendSeq([]mirrorStates{}, maps.Values(byRecord))
	slices.SortFunc(c.Mirrors, func(a, b mirrorStates) int {
		return cmp.Or(a.Address.Compare(b.Address), cmp.Compare(a.Service, b.Service))
	})
	differsBy := func(state string) bool {
		return slices.ContainsFunc(c.Mirrors, func(m mirrorStates) bool { return m.differsBy(state) })
	}
	if differsBy("missing") {
		faults = append(faults, "the servers have different mirrors; give all the same zone file, and have the members of pools report to all")
	}
	if slices.ContainsFunc(c.Mirrors, mirrorStates.differsInPriority) {
		faults = append(faults, "the servers have different priorities; give all the same zone file")
	}
	if differsBy("drained") {
		faults = append(faults, "the servers have different drains; send the drain or the undrain again, to all of them")
	}
	if len(c.Mirrors) == 0 && faults == nil {
		faults = append(faults, c.Name+" has no DSS records")
	}
	if c.Agree = faults == nil; c.Agree {
		return nil
	}
	return errors.New(strings.Join(faults, "\n"))
}

func (c *agreement) statesOf(d record.DSS) mirrorStates {
	m := mirrorStates{Address: d.Address, Service: d.Service.String()}
	for _, s := range c.Servers {
		state, priority := s.stateOf(d)
		m.States = append(m.States, state)
		m.Priorities = append(m.Priorities, priority)
	}
	m.Differs = m.differsBy("missing") || m.differsBy("drained") || m.differsInPriority()
	return m
}

// differsBy reports whether only some of the servers that could say so give a state.
func (m mirrorStates) differsBy(state string) bool {
	isOther := func(other string) bool { return other != state && other != "unknown" && other != "missing" }
	return slices.Contains(m.States, state) && slices.ContainsFunc(m.States, isOther)
}

// differsInPriority passes over the last one, which each server gives by itself to a mirror that is behind.
func (m mirrorStates) differsInPriority() bool {
	seen := map[uint8]bool{}
	for _, priority := range m.Priorities {
		if priority != nil && *priority != math.MaxUint8 {
			seen[*priority] = true
		}
	}
	return len(seen) > 1
}

func (s *askedServer) stateOf(d record.DSS) (state string, priority *uint8) {
	i := slices.IndexFunc(s.records, func(own record.DSS) bool { return own.Address == d.Address && own.Service == d.Service })
	switch {
	case s.Error != "":
		return "unknown", nil
	case i < 0:
		return "missing", nil
	case s.records[i].Flags.Has(record.Drained):
		return "drained", &s.records[i].Priority
	case s.records[i].Flags.Has(record.Down):
		return "down", &s.records[i].Priority
	}
	return "up", &s.records[i].Priority
}

func (c *agreement) print(cmd *cobra.Command) error {
	if out := jsonOutput(cmd); out != nil {
		return out.Encode(c)
	}
	hosts, addresses := "\t", "ADDRESS\tSERVICE"
	for _, s := range c.Servers {
		hosts += "\t" + s.Server
		addresses += "\t" + cmp.Or(s.Address, "-")
	}
	rows := []string{hosts + "\t", addresses + "\t"}
	for _, m := range c.Mirrors {
		row := fmt.Sprintf("%s\t%s\t", m.Address, m.Service)
		for i, state := range m.States {
			if m.Priorities[i] != nil && m.differsInPriority() {
				state += fmt.Sprint(", priority ", *m.Priorities[i])
			}
			row += state + "\t"
		}
		if m.Differs {
			row += "differs"
		}
		rows = append(rows, row)
	}
	return printTable(cmd, rows)
}
