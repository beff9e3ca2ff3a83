package dss

import (
	"fmt"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/coredns-dss/dss/plugin/dss/internal/policy"
	"github.com/coredns-dss/dss/plugin/internal/corefile"
)

const minCheckInterval = 10 * time.Millisecond

func (l line) addCheck(args []string) error {
	check, names, err := readCheck(args, l.areNames)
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
func readCheck(args []string, areNames func([]string) bool) (check policy.Check, names []string, err error) {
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
		"host":          hostName(&check.Host),
		"max_lag": func(args []string) error {
			check.MaxLag = new(time.Duration)
			return corefile.Duration(check.MaxLag, 0)(args)
		},
	}
	for len(args) > 0 && settings[args[0]] != nil {
		name := args[0]
		if (name == "host" || name == "max_lag") && areNames(args) {
			break // as they were before these were settings
		}
		if name != "interval" && check.Scheme == "" {
			return check, nil, fmt.Errorf("%s comes after http PATH or https PATH", name)
		}
		if name == "expect_status" {
			args = joinStatuses(args)
		}
		if err := settings[name](args[1:min(2, len(args))]); err != nil {
			return check, nil, fmt.Errorf("%s: %w", name, err)
		}
		delete(settings, name) // a second one is a name
		args = args[2:]
	}
	return check, args, nil
}

// joinStatuses makes one word of "200, 204". The text of a later expect_body may end in a comma.
func joinStatuses(args []string) []string {
	for len(args) > 2 && strings.HasSuffix(args[1], ",") {
		args = slices.Concat(args[:1], []string{args[1] + args[2]}, args[3:])
	}
	return args
}

// areNames reports whether each is a name with DSS in the zone.
func (l line) areNames(args []string) bool {
	_, err := l.names(args)
	return err == nil && l.content != nil
}

func hostName(into *string) func([]string) error {
	return func(args []string) error {
		*into = strings.TrimSuffix(strings.Join(args, " "), ".")
		if u, err := url.Parse("//" + *into); err != nil || *into == "" || u.Hostname() != *into {
			return corefile.Expected("a host name, such as www.example.com", args)
		}
		return nil
	}
}

func statuses(into *string) func([]string) error {
	return func(args []string) error {
		*into = strings.Join(args, " ")
		for text := range strings.SplitSeq(*into, ",") {
			if status, err := strconv.Atoi(text); err != nil || status < 200 || status > 599 {
				return corefile.Expected("codes from 200 to 599, joined by commas", args)
			}
		}
		return nil
	}
}
