package shard

import (
	"fmt"
	"strings"
	"testing"

	"github.com/coredns/caddy"
)

func read(lines string) (*options, error) {
	c := caddy.NewTestController("dns", "shard . ::1 {\n"+lines+"\n}")
	c.Next()
	_, o, err := parseStanza(c)
	return o, err
}

func TestOptionsAndTheirDefaults(t *testing.T) {
	for _, one := range []struct {
		line            string
		get             func(*options) string
		byDefault, want string
	}{
		{"policy rendezvous", func(c *options) string { return fmt.Sprint(c.rendezvous) }, "false", "true"},
		{"health_check 2s", func(c *options) string { return fmt.Sprint(c.healthCheck) }, "500ms", "2s"},
		{"max_fails 0", func(c *options) string { return fmt.Sprint(c.maxFails) }, "2", "0"},
		{"tls", func(c *options) string { return fmt.Sprint(c.tls.MinVersion > 0) }, "false", "true"},
		{"tls_servername a.test", func(c *options) string { return fmt.Sprint(c.tls.ServerName) }, "", "a.test"},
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
		"policy random":   "two_level or rendezvous",
		"health_check 0s": "at least 1ms",
		"max_fails -1":    "max_fails: expected",
		"tls a b c d":     "CA, CERT KEY",
		"tls_servername":  "one host name",
	} {
		if _, err := read(line); err == nil || !strings.Contains(err.Error(), want) || !strings.HasPrefix(err.Error(), "Testfile:") {
			t.Errorf("%q gave %v", line, err)
		}
	}
}

func TestBadNodes(t *testing.T) {
	for stanza, want := range map[string]string{
		".":               "expected shard FROM TO",
		". ::1 [::1]:53":  "listed twice",
		". resolver.test": "give those",
		". grpc://::1":    "expected ADDRESS",
	} {
		if err := setup(caddy.NewTestController("dns", "shard "+stanza)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gave %v", stanza, err)
		}
	}
}
