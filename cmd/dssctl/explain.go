package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/url"
	"strings"

	"github.com/spf13/cobra"

	"github.com/coredns-dss/dss/cmd/internal/cli"
	"github.com/coredns-dss/dss/internal/explanation"
)

func explainCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "explain NAME CLIENT [URL]", Short: "Show why a client gets its mirror", Args: cobra.RangeArgs(2, 3)}
	statusURL := defineStatusURL(cmd)
	cmd.RunE = cli.Action(func(cmd *cobra.Command, args []string) error {
		page, pageErr := statusURL(args[2:])
		_, clientErr := explanation.ParseClient(args[1])
		if err := errors.Join(checkQuery(args[0], ""), clientErr, pageErr); err != nil {
			return cli.Usage(err)
		}
		reply, err := fetchExplanation(cmd.Context(), page, args[0], args[1])
		if err != nil {
			return err
		}
		if out := jsonOutput(cmd); out != nil {
			return out.Encode(reply)
		}
		return printExplanation(cmd, reply.Views)
	})
	return cmd
}

func fetchExplanation(ctx context.Context, page *url.URL, name, client string) (reply explanation.Reply, err error) {
	body, status, err := fetchStatus(ctx, page, explanation.Path, url.Values{"name": {name}, "client": {client}})
	if err != nil {
		return reply, err
	}
	err = json.Unmarshal(body, &reply)
	switch {
	case reply.Error != "":
		return reply, errors.New(reply.Error)
	case err != nil || len(reply.Views) == 0:
		return reply, fmt.Errorf("%s gave no explanation (%s); is it the status address of a current dss?", page.Host, status)
	}
	return reply, nil
}

func printExplanation(cmd *cobra.Command, views []explanation.View) error {
	var rows []string
	for i, view := range views {
		if i > 0 {
			rows = append(rows, "")
		}
		if len(views) > 1 {
			rows = append(rows, "In the view of "+view.File+":")
		}
		rows = append(rows, view.Summary())
		for _, cells := range view.Table() {
			rows = append(rows, strings.Join(cells, "\t"))
		}
	}
	return printTable(cmd, rows)
}
