package dss

import (
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/coredns-dss/dss/plugin/dss/internal/live"
	"github.com/coredns-dss/dss/plugin/internal/corefile"
)

const minCheckInterval = 10 * time.Millisecond

func (l line) addCheck(args []string) error {
	check, names, err := readCheck(args)
	if err != nil {
		return err
	}
	check.Names, err = l.names(names)
	if len(names) == 0 || len(check.Names) > 0 {
		l.config.Policy.Checks = append(l.config.Policy.Checks, check)
	}
	return err
}

// readCheck returns the arguments that are left, which are names.
func readCheck(args []string) (check live.Check, names []string, err error) {
	if len(args) > 0 && (args[0] == "http" || args[0] == "https") {
		if len(args) < 2 || !strings.HasPrefix(args[1], "/") {
			return check, nil, corefile.Expected(args[0]+" and a path, such as /health", args)
		}
		check.Scheme = args[0]
		check.Path = args[1]
		args = args[2:]
	}
	settings := corefile.Options{
		"interval":      corefile.Duration(&check.Interval, minCheckInterval),
		"expect_status": statuses(&check.Statuses),
		"expect_body":   corefile.Word(&check.Body, `a text, in quotes if it has spaces`),
	}
	for len(args) > 0 && settings[args[0]] != nil {
		name := args[0]
		if name != "interval" && check.Scheme == "" {
			return check, nil, fmt.Errorf("%s comes after http PATH or https PATH", name)
		}
		if err := settings[name](args[1:min(2, len(args))]); err != nil {
			return check, nil, fmt.Errorf("%s: %w", name, err)
		}
		delete(settings, name) // a second one is a name
		args = args[2:]
	}
	return check, args, nil
}

func statuses(into *string) func([]string) error {
	return func(args []string) error {
		*into = strings.Join(args, " ")
		for text := range strings.SplitSeq(*into, ",") {
			if status, err := strconv.Atoi(text); err != nil || status < 200 || status > 599 {
				return corefile.Expected("codes from 200 to 599, joined by commas without spaces", args)
			}
		}
		return nil
	}
}
