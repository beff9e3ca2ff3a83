package dssfilter

import (
	"fmt"
	"strings"
	"testing"

	"github.com/coredns/caddy"
)

func read(lines string) (*config, error) {
	return parse(caddy.NewTestController("dns", "dssfilter {\n"+lines+"\n}"))
}

func TestOptionsAndTheirDefaults(t *testing.T) {
	for _, one := range []struct {
		line            string
		get             func(*config) string
		byDefault, want string
	}{
		{"keep 1", func(c *config) string { return fmt.Sprint(c.keep) }, "2", "1"},
		{"wait 50ms", func(c *config) string { return fmt.Sprint(c.wait) }, "0s", "50ms"},
		{"max_ttl 1m", func(c *config) string { return fmt.Sprint(c.maxTTL) }, "15m0s", "1m0s"},
		{"except A.test b", func(c *config) string { return fmt.Sprint(c.except) }, "[]", "[a.test. b.]"},
		{"probe icmp udp tcp:443", func(c *config) string { return fmt.Sprint(len(c.Methods), c.Required) }, "0 []", "3 [tcp/443]"},
		{"allow_private 10.0.0.0/8", func(c *config) string { return fmt.Sprint(c.AllowPrivate) }, "[]", "[10.0.0.0/8]"},
		{"allow_private", func(c *config) string { return fmt.Sprint(c.AllowPrivate) }, "[]", "[0.0.0.0/0 ::/0]"},
		{"source ::1", func(c *config) string { return fmt.Sprint(c.Sources) }, "[]", "[::1]"},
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
		"kep 1":             "unknown option",
		"keep 0":            "keep: expected a whole number of at least 1",
		"wait 5":            "wait: expected a duration",
		"max_ttl 0s":        "max_ttl: expected a duration",
		"except":            "except: expected NAMES",
		"probe":             "probe: expected icmp",
		"probe tcp":         "probe: expected icmp",
		"probe udp:53":      "probe: expected icmp",
		"allow_private lan": "allow_private: expected an IP address",
		"source":            "source: expected ADDRESS",
		"source eth0":       "source: expected an address of this host",
	} {
		if _, err := read(line); err == nil || !strings.Contains(err.Error(), want) || !strings.HasPrefix(err.Error(), "Testfile:") {
			t.Errorf("%q gave %v", line, err)
		}
	}
}
