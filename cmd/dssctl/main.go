// Command dssctl sets up and checks zones, looks at DSS records, ranks mirrors and drains them.
package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/coredns-dss/dss/cmd/internal/cli"
)

func main() { os.Exit(cli.Run(newRoot())) }

func newRoot() *cobra.Command {
	root := &cobra.Command{
		Use:   "dssctl",
		Short: "Work with DSS zones, records and mirrors",
		RunE: func(cmd *cobra.Command, _ []string) error {
			cmd.PrintErr(cmd.UsageString())
			return errors.New("a command is required")
		},
	}
	root.PersistentFlags().Bool("json", false, "print the result as JSON")
	root.AddCommand(initCommand(), checkCommand(), exportCommand(), keygenCommand(), lookupCommand(), selectCommand(),
		statusCommand(), drainCommand(true), drainCommand(false), explainCommand(), modelCommand(), simulateCommand())
	return root
}

// jsonOutput returns an encoder if --json is set, else nil.
func jsonOutput(cmd *cobra.Command) *json.Encoder {
	if set, _ := cmd.Flags().GetBool("json"); set {
		return json.NewEncoder(cmd.OutOrStdout())
	}
	return nil
}

// printTable prints rows whose cells are separated by tabs.
func printTable(cmd *cobra.Command, rows []string) error {
	table := tabwriter.NewWriter(cmd.OutOrStdout(), 0, 0, 2, ' ', 0)
	_, err := fmt.Fprintln(table, strings.Join(rows, "\n"))
	return errors.Join(err, table.Flush())
}

// checkQuery checks the name and the optional server of a command that asks DNS.
func checkQuery(name, server string) error {
	if _, err := cli.Name(name); err != nil || server == "" {
		return cli.Usage(err)
	}
	_, err := cli.Servers([]string{server})
	return err
}
