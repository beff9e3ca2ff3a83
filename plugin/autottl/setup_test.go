package autottl

import (
	"fmt"
	"strings"
	"testing"

	"github.com/coredns/caddy"
)

func read(lines string) (*config, error) {
	return parse(caddy.NewTestController("dns", "autottl test {\nmax_queries 1\n"+lines+"\n}"))
}

func TestOptionsAndTheirDefaults(t *testing.T) {
	for _, one := range []struct {
		line            string
		get             func(*config) string
		byDefault, want string
	}{
		{"max_queries 5", func(c *config) string { return fmt.Sprint(c.maxQueries) }, "1", "5"},
		{"review 1m", func(c *config) string { return fmt.Sprint(c.review) }, "1h0m0s", "1m0s"},
		{"max_duplicates 50%", func(c *config) string { return fmt.Sprint(c.maxDuplicates) }, "0.3", "0.5"},
		{"default_ttl 1m", func(c *config) string { return fmt.Sprint(c.defaultTTL) }, "0", "60"},
		{"max_ttl 1h", func(c *config) string { return fmt.Sprint(c.maxTTL) }, "86400", "3600"},
		{"fixed 5s A.test", func(c *config) string { return fmt.Sprint(c.fixed) }, "map[]", "map[a.test.:5]"},
		{"state /s", func(c *config) string { return fmt.Sprint(c.statePath) }, "", "/s"},
	} {
		for line, want := range map[string]string{"": one.byDefault, one.line: one.want} {
			if c, err := read(line); err != nil || one.get(c) != want {
				t.Errorf("%q gave %+v and %v, want %s", line, c, err, want)
			}
		}
	}
}

func TestBadOptionsNameTheLineAndTheCause(t *testing.T) {
	for line, want := range map[string]string{
		"max_queries many":   "whole number",
		"review 1ms":         "at least 100ms",
		"max_duplicates 101": "percentage",
		"default_ttl 48h":    "longer than max_ttl",
		"max_ttl 0s":         "max_ttl: expected a duration",
		"fixed 1h":           "DURATION NAMES",
		"fixed 1h www":       "give the whole name",
		"state":              "expected PATH",
	} {
		if _, err := read(line); err == nil || !strings.Contains(err.Error(), want) || !strings.HasPrefix(err.Error(), "Testfile:") {
			t.Errorf("%q gave %v", line, err)
		}
	}
}

func TestMaxQueriesIsRequired(t *testing.T) {
	if _, err := parse(caddy.NewTestController("dns", "autottl test")); err == nil || !strings.Contains(err.Error(), "max_queries is required") {
		t.Errorf("got %v", err)
	}
}
