package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/coredns-dss/dss/cmd/internal/cli"
	"github.com/coredns-dss/dss/internal/explanation"
)

const (
	statusWait     = 10 * time.Second
	maxStatusBytes = 16 << 20
)

func explainCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "explain NAME CLIENT --status URL", Short: "Show why a client gets its mirror", Args: cobra.ExactArgs(2)}
	status := cmd.Flags().String("status", "", "the `URL` of the name server's status page, such as http://127.0.0.1:8053")
	cobra.CheckErr(cmd.MarkFlagRequired("status"))
	cmd.RunE = cli.Action(func(cmd *cobra.Command, args []string) error {
		page, pageErr := parseStatusURL(*status)
		_, clientErr := explanation.ParseClient(args[1])
		if err := errors.Join(checkQuery(args[0], ""), clientErr, pageErr); err != nil {
			return cli.Usage(err)
		}
		target := page.JoinPath(explanation.Path)
		target.RawQuery = url.Values{"name": {args[0]}, "client": {args[1]}}.Encode()
		reply, err := fetchExplanation(cmd.Context(), target)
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

// parseStatusURL takes HOST:PORT too, as the Corefile has it.
func parseStatusURL(text string) (*url.URL, error) {
	full := text
	if strings.HasPrefix(full, ":") {
		full = "127.0.0.1" + full
	}
	if !strings.Contains(full, "://") {
		full = "http://" + full
	}
	page, err := url.Parse(strings.TrimSuffix(full, "status.json"))
	if err != nil || page.Scheme != "http" && page.Scheme != "https" || page.Host == "" {
		return nil, fmt.Errorf("--status: expected a URL such as http://127.0.0.1:8053, found %q", text)
	}
	return page, nil
}

func fetchExplanation(ctx context.Context, target *url.URL) (reply explanation.Reply, err error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, target.String(), nil)
	if err != nil {
		return reply, err
	}
	response, err := (&http.Client{Timeout: statusWait}).Do(request)
	if err != nil {
		return reply, err
	}
	defer response.Body.Close()
	err = json.NewDecoder(io.LimitReader(response.Body, maxStatusBytes)).Decode(&reply)
	switch {
	case reply.Error != "":
		return reply, errors.New(reply.Error)
	case err != nil || len(reply.Views) == 0:
		return reply, fmt.Errorf("%s gave no explanation (%s); is it the status address of a current dss?", target.Host, response.Status)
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
		rows = append(rows, view.Summary(), strings.Join(explanation.Columns, "\t"))
		for _, m := range view.Mirrors {
			rows = append(rows, strings.Join(m.Cells(), "\t"))
		}
	}
	return printTable(cmd, rows)
}
