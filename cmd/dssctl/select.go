package main

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/coredns-dss/dss/cmd/internal/cli"
	"github.com/coredns-dss/dss/plugin/pkg/client"
	"github.com/coredns-dss/dss/plugin/pkg/record"
	"github.com/coredns-dss/dss/plugin/pkg/selection"
)

type mirrorJSON struct {
	Address      netip.Addr      `json:"address"`
	Source       netip.Addr      `json:"source,omitzero"`
	Priority     uint8           `json:"priority"`
	Load         uint8           `json:"load"`
	Impact       uint8           `json:"impact"`
	RTT          float64         `json:"rtt_ms"`
	LoadTerm     float64         `json:"load_term"`
	DistanceTerm float64         `json:"distance_term"`
	Metric       float64         `json:"metric"`
	Share        float64         `json:"share"`
	State        selection.State `json:"state"`
	Note         string          `json:"note,omitempty"`
}

func selectCommand() *cobra.Command {
	var selector client.Selector
	cmd := &cobra.Command{Use: "select NAME", Short: "Probe and rank the mirrors of a name", Args: cobra.ExactArgs(1)}
	flags := cmd.Flags()
	flags.StringVar(&selector.Server, "server", "", serverHelp)
	flags.BoolVar(&selector.Attached, "attached", false, attachedHelp)
	flags.BoolVar(&selector.AllowPrivate, "allow-private", false, "probe loopback and private addresses too")
	flags.StringVar((*string)(&selector.Policy), "policy", "", "order by `metric|spread` (default: as the records say)")
	service := flags.String("service", "", "use the records for `PROTOCOL/PORT` (default: each address's default record)")
	sources := flags.StringSlice("source", nil, "probe from this local `ADDRESS`; repeats")
	cmd.RunE = cli.Action(func(cmd *cobra.Command, args []string) (err error) {
		selector.Sources, err = cli.Addresses("--source", *sources)
		_, serviceErr := record.ParseService(*service)
		if err := errors.Join(err, serviceErr, selector.Policy.Check(), checkQuery(args[0], selector.Server)); err != nil {
			return cli.Usage(err)
		}
		defer selector.Close()
		start := time.Now()
		mirrors, err := selector.Select(cmd.Context(), args[0], *service)
		if err != nil {
			return err
		}
		if err := printMirrors(cmd, mirrors, time.Since(start)); err != nil {
			return err
		}
		if !slices.ContainsFunc(mirrors, func(m client.Mirror) bool { return m.State.Usable() }) {
			return errors.New("no mirror answered")
		}
		return nil
	})
	return cmd
}

func noteOn(m client.Mirror) string {
	switch {
	case !m.HasRecord():
		return "no DSS record"
	case errors.Is(m.Err, selection.ErrPrivate):
		return m.Err.Error() + "; see --allow-private"
	case m.Err != nil:
		return m.Err.Error()
	}
	return ""
}

func printMirrors(cmd *cobra.Command, mirrors []client.Mirror, elapsed time.Duration) error {
	var list []mirrorJSON
	rows := []string{"ADDRESS\tPRIORITY\tLOAD\tIMPACT\tRTT ms\tLOAD TERM\tDISTANCE TERM\tMETRIC\tSHARE\tSTATE"}
	for _, m := range mirrors {
		j := mirrorJSON{
			m.Address, m.Source, m.Record.Priority, m.Record.Load, m.Record.Impact, milliseconds(m.RTT),
			m.Score.LoadTerm, m.Score.DistanceTerm, m.Score.Metric(), m.Score.Share, m.State, noteOn(m),
		}
		list = append(list, j)
		address, fields, terms, state := j.Address.String(), "-\t-\t-", "-\t-\t-\t-\t-", string(j.State)
		if j.Source.IsValid() {
			address += " from " + j.Source.String()
		}
		if m.HasRecord() {
			fields = fmt.Sprintf("%d\t%d\t%d", j.Priority, j.Load, j.Impact)
		}
		if j.State == selection.Ranked {
			terms = fmt.Sprintf("%.2f\t%.4f\t%.4f\t%.4f\t%.1f%%", j.RTT, j.LoadTerm, j.DistanceTerm, j.Metric, 100*j.Share)
		}
		if j.Note != "" {
			state += " (" + j.Note + ")"
		}
		rows = append(rows, address+"\t"+fields+"\t"+terms+"\t"+state)
	}
	if out := jsonOutput(cmd); out != nil {
		return out.Encode(struct {
			Mirrors []mirrorJSON `json:"mirrors"`
			Elapsed float64      `json:"elapsed_ms"`
		}{list, milliseconds(elapsed)})
	}
	defer cmd.PrintErrf("selected in %.1f ms\n", milliseconds(elapsed))
	return printTable(cmd, rows)
}
