package coredns

import (
	"errors"
	"regexp"
	"slices"

	"github.com/coredns/caddy"
)

type checksKey struct{}

// OnCheck runs a function under [Check] only. It must open no socket, and write nothing.
func OnCheck(c *caddy.Controller, check func() error) {
	checks, _ := c.Get(checksKey{}).([]func() error)
	c.Set(checksKey{}, append(checks, check))
}

// OnPlan runs such a function at a start too, once the servers are made.
func OnPlan(c *caddy.Controller, plan func() error) {
	c.OnStartup(plan)
	OnCheck(c, plan)
}

var errChecked = errors.New("the check is over")

// A check leaves these lines out, since their plugins act on them at setup.
var (
	// A running server has the database locked.
	dynupdatesDatabase = regexp.MustCompile(`(?m)^[ \t]*database[ \t]+[^\s{}]+[ \t]*(#.*)?\r?$`)
	// CoreDNS's etcd plugin would wait until it could log in.
	etcdsCredentials = regexp.MustCompile(`(?m)^[ \t]*credentials([ \t]+("[^"\n]*"|[^\s#]\S*)){2}[ \t]*(#.*)?\r?$`)
)

// Check goes through a start up to where the servers are made, and no plugin has started. It is for a process that does nothing else.
func Check(corefile caddy.Input) error {
	onParsed(func(instance *caddy.Instance) {
		check := func() error {
			checks, _ := instance.Storage[checksKey{}].([]func() error)
			for _, check := range checks {
				if err := check(); err != nil {
					return err
				}
			}
			return errChecked
		}
		instance.OnFirstStartup = slices.Insert(instance.OnFirstStartup, 0, check)
	})
	body := dynupdatesDatabase.ReplaceAll(corefile.Body(), nil)
	body = etcdsCredentials.ReplaceAll(body, nil)
	corefile = caddy.CaddyfileInput{Contents: body, Filepath: corefile.Path(), ServerTypeName: corefile.ServerType()}
	if _, err := caddy.Start(corefile); !errors.Is(err, errChecked) {
		return err
	}
	return nil
}
