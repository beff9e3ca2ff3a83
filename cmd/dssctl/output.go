package main

import (
	"encoding/csv"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"
)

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

// printRows is printTable, or the same cells as CSV.
func printRows(cmd *cobra.Command, rows []string, asCSV bool) error {
	if !asCSV {
		return printTable(cmd, rows)
	}
	cells := make([][]string, len(rows))
	for i, row := range rows {
		cells[i] = strings.Split(row, "\t")
	}
	return csv.NewWriter(cmd.OutOrStdout()).WriteAll(cells)
}

func milliseconds(d time.Duration) float64 { return float64(d.Microseconds()) / 1000 }
