// Command dssctl sets up and checks zones, looks at DSS records, ranks mirrors and drains them.
package main

import (
	"errors"
	"os"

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
	root.AddCommand(initCommand(), addCommand(), checkCommand(), exportCommand(), keygenCommand(), lookupCommand(), selectCommand(),
		statusCommand(), drainCommand(true), drainCommand(false), explainCommand(), modelCommand(), simulateCommand())
	return root
}
