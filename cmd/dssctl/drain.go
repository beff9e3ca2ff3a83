package main

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/miekg/dns"
	"github.com/spf13/cobra"

	"github.com/coredns-dss/dss/cmd/internal/cli"
	"github.com/coredns-dss/dss/internal/dnsutil"
	"github.com/coredns-dss/dss/internal/protocol"
	"github.com/coredns-dss/dss/plugin/pkg/lookup"
	"github.com/coredns-dss/dss/plugin/pkg/record"
	"github.com/coredns-dss/dss/plugin/pkg/report"
)

type outcomeJSON struct {
	Server  string `json:"server"`
	Address string `json:"address,omitempty"`
	Result  string `json:"result"`
	Error   string `json:"error,omitempty"`
	Warning string `json:"warning,omitempty"`
}

func drainCommand(drain bool) *cobra.Command {
	verb, short := "undrain", "Put a drained mirror back"
	if drain {
		verb, short = "drain", "Take a mirror out, by its name or its addresses"
	}
	cmd := &cobra.Command{Use: verb + " {NAME | --zone ZONE} MIRROR... --key-file FILE", Short: short, Args: cobra.MinimumNArgs(1)}
	zone := cmd.Flags().String("zone", "", "every name of this `ZONE` in place of NAME, those added later too")
	keyFile := cmd.Flags().String("key-file", "", "the `FILE` with an admin key")
	named := cmd.Flags().StringSlice("server", nil, "send to `HOST[:PORT]`; repeats (default: the SOA's primary and the zone's name servers)")
	var reason string
	if drain {
		cmd.Flags().StringVar(&reason, "reason", "", "why, in a line of `TEXT`; the status shows it")
	}
	cobra.CheckErr(cmd.MarkFlagRequired("key-file"))
	cmd.RunE = cli.Action(func(cmd *cobra.Command, args []string) error {
		wholeZone := cmd.Flags().Changed("zone")
		if wholeZone {
			args = append([]string{*zone}, args...)
		}
		if len(args) < 2 {
			return cli.Usage(errors.New("expected NAME and MIRROR, or --zone ZONE and MIRROR; a MIRROR is a host's name or an address"))
		}
		change := report.Change{Name: args[0], WholeZone: wholeZone, AdminOnly: true, Reason: reason}
		change.Edit = func(d *record.DSS) { d.Flags = d.Flags.With(record.Drained, drain) }
		servers, serverErr := cli.Servers(cli.Words(*named))
		mirrorErr := readMirrors(&change, strings.Fields(strings.ReplaceAll(strings.Join(args[1:], " "), ",", " ")))
		if err := errors.Join(checkQuery(change.Name, ""), serverErr, mirrorErr, cli.Usage(protocol.CheckReason(reason))); err != nil {
			return err
		}
		key, err := report.ReadKey(*keyFile)
		if err != nil {
			return err
		}
		if len(servers) == 0 {
			found, err := report.Servers(cmd.Context(), lookup.Resolver{}, args[:1])
			if err != nil {
				return err
			}
			servers = slices.Sorted(maps.Keys(found))
		}
		if err := printOutcomes(cmd, verb+"ed", report.SendAll(cmd.Context(), key, servers, len(*named) > 0, change)); err != nil {
			return err
		}
		if len(*named) > 0 {
			noteOtherServers(cmd, servers, change.Name)
		}
		return nil
	})
	return cmd
}

// noteOtherServers asks the first of the servers how many the zone has.
func noteOtherServers(cmd *cobra.Command, named []string, name string) {
	_, hosts, _, err := findZoneHosts(cmd.Context(), lookup.Resolver{Server: named[0]}, dns.CanonicalName(name))
	if err == nil && len(hosts) > len(named) {
		cmd.PrintErrf("note: this went to %d of the zone's %d name servers; the others need it too, unless they share etcd or are secondaries\n", len(named), len(hosts))
	}
}

// readMirrors gives a change its addresses and hosts.
func readMirrors(change *report.Change, args []string) (err error) {
	var addresses []string
	for _, arg := range args {
		if dnsutil.HostReadings(arg, ".") != nil {
			change.Hosts = append(change.Hosts, arg)
		} else {
			addresses = append(addresses, arg)
		}
	}
	change.Addresses, err = cli.Addresses("MIRROR", addresses)
	return err
}

func printOutcomes(cmd *cobra.Command, done string, outcomes []report.Outcome) (err error) {
	var list []outcomeJSON
	var rows []string
	failures := 0
	for _, o := range outcomes {
		j := outcomeJSON{Server: o.Server, Address: o.Address, Result: done, Warning: o.Notice}
		row := done
		if o.Notice != "" {
			cmd.PrintErrf("warning: %s: %s\n", o.Where(), o.Notice)
		}
		if o.Err != nil {
			j.Error = o.Err.Error()
			switch {
			case o.Secondary:
				j.Result = "secondary"
			case o.NoRoute:
				j.Result = "unreachable"
				cmd.PrintErrf("warning: %s: %v\n", o.Where(), o.Err)
			default:
				j.Result = "failed"
				failures++
			}
			row = j.Result + ": " + j.Error
		}
		list = append(list, j)
		rows = append(rows, o.Where()+"\t"+row)
	}
	if out := jsonOutput(cmd); out != nil {
		err = out.Encode(map[string][]outcomeJSON{"servers": list})
	} else {
		err = printTable(cmd, rows)
	}
	if failures > 0 {
		return fmt.Errorf("%d of %d servers did not take it", failures, len(outcomes))
	}
	return err
}
