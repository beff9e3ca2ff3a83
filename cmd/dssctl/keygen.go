package main

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/coredns-dss/dss/cmd/internal/cli"
	"github.com/coredns-dss/dss/plugin/pkg/report"
)

func keygenCommand() *cobra.Command {
	return &cobra.Command{
		Use: "keygen NAME", Short: "Print a new TSIG key, in BIND's format", Args: cobra.ExactArgs(1),
		Example: "  (umask 077; dssctl keygen mirror1 > mirror1.key)",
		RunE: cli.Action(func(cmd *cobra.Command, args []string) error {
			key, err := report.NewKey(args[0])
			if err != nil {
				return cli.Usage(err)
			}
			if out := jsonOutput(cmd); out != nil {
				return out.Encode(map[string]string{"name": key.Name, "algorithm": strings.TrimSuffix(key.Algorithm, "."), "secret": key.Secret})
			}
			_, err = fmt.Fprint(cmd.OutOrStdout(), key.Text())
			return err
		}),
	}
}
