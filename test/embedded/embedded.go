// Package embedded runs CoreDNS inside a test's process, with the plugins that the test imports.
// CoreDNS has global state, so such tests are not parallel.
package embedded

import (
	"log"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"sync"
	"testing"

	"github.com/coredns/caddy"
	"github.com/coredns/coredns/core/dnsserver"
	_ "github.com/coredns/coredns/plugin/bind" // each block has one
	_ "github.com/coredns/coredns/plugin/root" // and this
	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/test/rig"
)

// Apex starts a zone file for any origin.
const Apex = "$TTL 300\n@ SOA ns admin 1 3600 600 86400 300\n NS ns\nns A 127.0.0.1\n"

// setDirectives takes the order of our own binary.
var setDirectives = sync.OnceValue(func() error {
	_, source, _, _ := runtime.Caller(0)
	list, err := os.ReadFile(filepath.Join(filepath.Dir(source), "../../plugin.cfg"))
	if err != nil {
		return err
	}
	var names []string
	for _, match := range regexp.MustCompile(`(?m)^(\w+):`).FindAllStringSubmatch(string(list), -1) {
		names = append(names, match[1])
	}
	dnsserver.Quiet = true
	return dnsserver.SetDirectives(names)
})

// CoreDNS is a directory and a port, and the instance that runs there.
type CoreDNS struct {
	*rig.Rig
	Server   *rig.Server
	instance *caddy.Instance
}

// New returns one that has not started.
func New(t testing.TB) *CoreDNS {
	r := &rig.Rig{TB: t, Dir: t.TempDir()}
	r.Must(setDirectives())
	c := &CoreDNS{Rig: r, Server: r.ServerAt(r.Port())}
	t.Cleanup(c.Stop)
	return c
}

// Start starts a Corefile, or reloads with it. {PORT} stands for the port. Each
// block that has it is bound to loopback, and finds its files in the directory.
func (c *CoreDNS) Start(corefile string) (err error) {
	corefile = strings.ReplaceAll(corefile, "{PORT} {", "{PORT} {\nbind 127.0.0.1\nroot "+c.Dir)
	corefile = strings.ReplaceAll(corefile, "{PORT}", c.Server.Port)
	input := caddy.CaddyfileInput{Filepath: "Corefile", Contents: []byte(corefile), ServerTypeName: "dns"}
	if c.instance != nil {
		c.instance, err = c.instance.Restart(input)
	} else if c.instance, err = caddy.Start(input); err != nil {
		c.instance = nil
	}
	if err == nil {
		c.awaitServing()
	}
	return err
}

// awaitServing keeps a stop from coming before the listeners' goroutines have run.
func (c *CoreDNS) awaitServing() {
	for _, network := range []string{"udp", "tcp"} {
		_, _, _ = (&dns.Client{Net: network}).Exchange(&dns.Msg{}, c.Server.Addr())
	}
}

// Stop ends the instance, if one runs.
func (c *CoreDNS) Stop() {
	if c.instance != nil {
		c.Must(c.instance.Stop())
		c.instance.ShutdownCallbacks()
		c.instance = nil
	}
}

// Warns fails the test unless the start succeeds, and logs a text.
func (c *CoreDNS) Warns(corefile, want string) {
	c.Helper()
	logged, err := os.Create(c.Path("log"))
	c.Must(err)
	defer logged.Close()
	defer log.SetOutput(log.Writer())
	log.SetOutput(logged)
	if err := c.Start(corefile); err != nil || !strings.Contains(c.Read("log"), want) {
		c.Errorf("%s\ngave %v, and logged %s\nwant %s", corefile, err, c.Read("log"), want)
	}
	c.Stop()
}

// Refuses fails the test unless the start fails with a message that has a text.
func (c *CoreDNS) Refuses(corefile, want string) {
	c.Helper()
	if err := c.Start(corefile); err == nil || !strings.Contains(err.Error(), want) {
		c.Errorf("%s\ngave %v\nwant %s", corefile, err, want)
	}
	c.Stop()
}
