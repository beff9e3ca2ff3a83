package dss

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/coredns/caddy"
	"github.com/coredns/coredns/core/dnsserver"
	"github.com/coredns/coredns/plugin"
	"github.com/coredns/coredns/plugin/transfer"
	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/plugin/dss/internal/live"
	"github.com/coredns-dss/dss/plugin/dss/internal/status"
	"github.com/coredns-dss/dss/plugin/dss/internal/zone"
	"github.com/coredns-dss/dss/plugin/internal/attach"
	"github.com/coredns-dss/dss/plugin/internal/corefile"
	"github.com/coredns-dss/dss/plugin/internal/lifecycle"
)

func init() { plugin.Register(pluginName, setup) }

// shared is a zone as all server blocks of one Corefile have it.
type shared struct {
	config  zone.Config
	set     map[string]string // the options given so far, which later blocks must not contradict
	status  []string
	blocks  []*dnsserver.Config
	content *zone.Content
	zone    atomic.Pointer[zone.Zone] // from startup on; the ready plugin may ask before
}

// view returns nil until the zone has loaded.
func (s *shared) view() *zone.View {
	if z := s.zone.Load(); z != nil {
		return z.View()
	}
	return nil
}

// The keys under which server blocks find what others have set up.
type (
	sharedKey struct{ origin, path string }
	stateKey  sharedKey
)

// setup starts nothing: a reload that fails later would leave it running.
func setup(c *caddy.Controller) error {
	block := dnsserver.GetConfig(c)
	encodings := attach.Install(c)
	zones := map[string]*served{}
	for c.Next() {
		s, err := readStanza(c)
		if err != nil {
			return plugin.Error(pluginName, err)
		}
		for _, z := range s.zones {
			if zones[z.config.Origin] != nil {
				return plugin.Error(pluginName, c.Errf("%s is served twice in this server block", z.config.Origin))
			}
			zones[z.config.Origin] = z
			encodings.Set(z.config.Origin, z.full)
		}
	}
	if slices.ContainsFunc(slices.Collect(maps.Values(zones)), func(z *served) bool { return z.keys.Any() }) {
		block.AllowOpcode(dns.OpcodeUpdate)
		installSignatureReader(block)
	}
	c.OnStartup(func() error {
		for _, z := range zones {
			z.signer = findSigner(block, z.config.Origin)
		}
		return nil
	})
	block.AddPlugin(func(next plugin.Handler) plugin.Handler { return &handler{next, zones} })
	return nil
}

// share returns the Corefile's one description of a zone, and reads the file
// the first time.
func share(c *caddy.Controller, origin, file string) (*shared, error) {
	path, err := corefile.Path(c, file)
	if err != nil {
		return nil, err
	}
	s, ok := c.Get(sharedKey{origin, path}).(*shared)
	if !ok {
		s = &shared{set: map[string]string{}}
		s.config = zone.Config{Origin: origin, Path: path, Policy: live.DefaultPolicy(), Reload: defaultReload}
		s.config.Etcd.Prefix, s.config.Server = defaultEtcdPrefix, serverName(dnsserver.GetConfig(c))
		if s.content, _, err = zone.Read(origin, path); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return nil, err
		}
		c.Set(sharedKey{origin, path}, s)
		lifecycle.Manage(c, func() (func(), error) { return s.start(c) })
	}
	s.blocks = append(s.blocks, dnsserver.GetConfig(c))
	return s, nil
}

// serverName is the same after a restart, and differs among the servers of a cluster.
func serverName(block *dnsserver.Config) string {
	host, _ := os.Hostname()
	return fmt.Sprintf("%s/%s:%s", host, strings.Join(block.ListenHosts, ","), block.Port)
}

func (s *shared) start(c *caddy.Controller) (stop func(), err error) {
	if err := s.checkWhole(c); err != nil {
		return nil, plugin.Error(pluginName, err)
	}
	s.findTransfers()
	var stops []func()
	stop = func() {
		for _, one := range slices.Backward(stops) {
			one()
		}
	}
	z, release, err := zone.Acquire(&s.config, s.content)
	if err != nil {
		return nil, plugin.Error(pluginName, err)
	}
	s.zone.Store(z)
	s.content, stops = nil, append(stops, release) // the zone may replace the content, and must be able to free it
	for _, address := range s.status {
		hide, err := status.Show(address, z)
		if err != nil {
			stop()
			return nil, plugin.Error(pluginName, err)
		}
		stops = append(stops, hide)
	}
	return stop, nil
}

// checkWhole checks what takes all server blocks to know.
func (s *shared) checkWhole(c *caddy.Controller) error {
	config := &s.config
	if key := (stateKey{config.Origin, config.StateFile()}); key.path != "" {
		if other, taken := c.Get(key).(string); taken {
			return fmt.Errorf("%s is served from both %s and %s, which cannot share %s; give each its own `state PATH`", config.Origin, other, config.Path, key.path)
		}
		c.Set(key, config.Path)
	}
	for _, key := range config.Policy.Admins {
		if config.Policy.IsAgent(key) {
			return fmt.Errorf("key %s is both agent and admin of %s, so each report could undo a drain; use two keys", key, config.Origin)
		}
	}
	if len(config.Etcd.Endpoints) == 0 && cmp.Or(s.set["etcd_tls"], s.set["etcd_credentials"], s.set["etcd_prefix"]) != "" {
		return fmt.Errorf("the etcd_ options of %s need `state etcd URL...`", config.Origin)
	}
	if s.content != nil {
		return config.Admit(s.content)
	}
	if config.Reload == 0 {
		return fmt.Errorf("%s does not exist", config.Path)
	}
	log.Warningf("%s does not exist; %s answers SERVFAIL, and looks again every %s", config.Path, config.Origin, config.Reload)
	return nil
}

func (s *shared) findTransfers() {
	origin := s.config.Origin
	for _, block := range s.blocks {
		t, ok := block.Handler("transfer").(*transfer.Transfer)
		if !ok {
			continue
		}
		s.config.Notify = append(s.config.Notify, func() error { return t.Notify(origin) })
		if findSigner(block, origin) != nil {
			log.Warningf("%s: dnssec signs no transfer, so secondaries get the zone unsigned and validators will reject their answers; sign on a secondary instead", origin)
		}
		if s.config.NoState && s.config.Policy.Live() {
			log.Warningf("%s: with `state none` the serial goes back at each restart, and secondaries stop following", origin)
		}
	}
}
