package main

import (
	"bufio"
	"fmt"
	"slices"
	"strings"

	"github.com/miekg/dns"
	"github.com/spf13/cobra"

	"github.com/coredns-dss/dss/cmd/internal/cli"
	"github.com/coredns-dss/dss/plugin/pkg/record"
	"github.com/coredns-dss/dss/plugin/pkg/zonefile"
)

type exported struct {
	Name string `json:"name"`
	TTL  uint32 `json:"ttl"`
	Type string `json:"type"`
	Data string `json:"data"`
	DSS  string `json:"dss,omitempty"`
}

func exportCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "export ZONEFILE", Short: "Print a zone with DSS in the form that BIND, Knot and NSD load", Args: cobra.ExactArgs(1)}
	origin := cmd.Flags().String("origin", "", originHelp)
	cmd.RunE = cli.Action(func(cmd *cobra.Command, args []string) error {
		zone, report := zonefile.Read(args[0], *origin)
		for _, problem := range report.Problems {
			if problem.Severity != zonefile.Hint {
				cmd.PrintErrln(problem)
			}
		}
		if zone == nil {
			return fmt.Errorf("%s does not load", args[0])
		}
		for _, warning := range append(leftOut(zone), expandAliases(zone)...) {
			cmd.PrintErrf("%s: warning: %s\n", args[0], warning)
		}
		records, err := export(zone)
		if err != nil {
			return err
		}
		if out := jsonOutput(cmd); out != nil {
			return out.Encode(struct {
				Origin  string     `json:"origin"`
				Records []exported `json:"records"`
			}{zone.Origin, records})
		}
		out := bufio.NewWriter(cmd.OutOrStdout())
		for _, r := range records {
			if r.DSS != "" {
				r.Data += " ; DSS " + r.DSS
			}
			_, _ = fmt.Fprintf(out, "%s\t%d\tIN\t%s\t%s\n", r.Name, r.TTL, r.Type, r.Data) // Flush reports it
		}
		return out.Flush()
	})
	return cmd
}

func leftOut(zone *zonefile.Zone) (warnings []string) {
	for _, name := range zone.Names {
		for _, pool := range name.Pools {
			warnings = append(warnings, fmt.Sprintf("the pool %s of %s is left out; only dss lets mirrors join", pool.Prefix, name.Owner))
		}
		for _, remote := range name.Remotes {
			warnings = append(warnings, fmt.Sprintf("the host %s of %s is left out; only dss looks it up, and a transfer has its addresses", remote.Host, name.Owner))
		}
	}
	return slices.Compact(warnings)
}

// expandAliases gives each ALIAS its target's records, if this file has those.
func expandAliases(zone *zonefile.Zone) (warnings []string) {
	byTarget := map[string][]dns.RR{}
	for _, alias := range zone.Aliases {
		byTarget[alias.Target] = nil
	}
	for _, rr := range zone.Records {
		_, isAddress := record.AddressOf(rr)
		if found, isTarget := byTarget[rr.Header().Name]; isTarget && (isAddress || record.Is(rr)) {
			byTarget[rr.Header().Name] = append(found, rr)
		}
	}
	for _, alias := range zone.Aliases {
		for _, rr := range byTarget[alias.Target] {
			rr = dns.Copy(rr)
			rr.Header().Name = alias.Owner
			zone.Records = append(zone.Records, rr)
		}
		if byTarget[alias.Target] == nil {
			warnings = append(warnings, fmt.Sprintf("the ALIAS of %s is left out, since this file has no address of %s; a transfer has them", alias.Owner, alias.Target))
		}
	}
	return warnings
}

func export(zone *zonefile.Zone) ([]exported, error) {
	var records []exported
	for _, rr := range slices.Concat([]dns.RR{zone.SOA}, zone.Records) {
		h := rr.Header()
		r := exported{Name: h.Name, TTL: h.Ttl, Type: dns.Type(h.Rrtype).String()}
		if strings.HasPrefix(r.Name, "$") {
			r.Name = `\` + r.Name // or the line would be a directive
		}
		if d, ok := record.FromRR(rr); ok {
			r.DSS = d.String()
		}
		var err error
		if r.Data, err = dataOf(rr); err != nil {
			return nil, fmt.Errorf("%s %s: %w", r.Name, r.Type, err)
		}
		records = append(records, r)
	}
	return records, nil
}

// dataOf turns to RFC 3597 form where miekg/dns's text would lose something.
func dataOf(rr dns.RR) (string, error) {
	if needsGeneric(rr) {
		generic := new(dns.RFC3597)
		if err := generic.ToRFC3597(rr); err != nil {
			return "", err
		}
		rr = generic
	}
	fields := strings.SplitN(rr.String(), "\t", 5)
	return strings.TrimSpace(fields[len(fields)-1]), nil
}

func needsGeneric(rr dns.RR) bool {
	isTooNew := func(v dns.SVCBKeyValue) bool { return v.Key() == dns.SVCB_OHTTP } // BIND 9.18 has no name for it
	switch rr := rr.(type) {
	case *dns.NULL, *dns.LOC, *dns.APL:
		return true
	case *dns.SVCB:
		return slices.ContainsFunc(rr.Value, isTooNew)
	case *dns.HTTPS:
		return slices.ContainsFunc(rr.Value, isTooNew)
	}
	return false
}
