package autottl

import (
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/coredns/caddy"
	"github.com/coredns/coredns/core/dnsserver"
	"github.com/coredns/coredns/plugin"
	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/internal/coredns"
	"github.com/coredns-dss/dss/internal/dnsutil"
	"github.com/coredns-dss/dss/internal/lifecycle"
	"github.com/coredns-dss/dss/plugin/internal/corefile"
)

const minReview = 100 * time.Millisecond

type config struct {
	limits
	zones      plugin.Zones
	defaultTTL uint32 // 0 for each record's own
	fixed      map[string]uint32
	statePath  string

	// From startup on.
	reviewer *reviewer
	live     liveNames
}

// liveNames is the dss plugin.
type liveNames interface {
	IsLive(name string) bool
}

type stateKey struct{ path string }

var reviewers lifecycle.Pool[string, *reviewer]

func init() { plugin.Register(pluginName, setup) }

func setup(c *caddy.Controller) error {
	config, err := parse(c)
	if err != nil {
		return plugin.Error(pluginName, err)
	}
	block := dnsserver.GetConfig(c)
	coredns.Manage(c, func() (func(), error) {
		config.live, _ = block.Handler("dss").(liveNames)
		name := strings.Join(append(c.ServerBlockKeys[:1:1], block.ListenHosts...), " ") + " " + block.ViewName
		stop, err := config.start(strings.TrimSpace(name))
		if err != nil {
			return nil, plugin.Error(pluginName, err)
		}
		return stop, nil
	})
	coredns.OnCheck(c, func() (err error) {
		if config.statePath != "" {
			_, err = loadList(config.statePath)
		}
		return err
	})
	block.AddPlugin(func(next plugin.Handler) plugin.Handler { return &handler{config, next} })
	return nil
}

func (c *config) start(block string) (stop func(), err error) {
	r, release, err := reviewers.Acquire(block, func() (*reviewer, error) { return newReviewer(block), nil })
	if err != nil {
		return nil, err
	}
	if c.reviewer = r; c.statePath != "" {
		if err := r.restore(c.statePath); err != nil {
			release()
			return nil, fmt.Errorf("state: %w", err)
		}
	}
	var tasks lifecycle.Tasks
	tasks.Go(func(ctx context.Context) { r.run(ctx, c) })
	return func() {
		tasks.Stop()
		release()
	}, nil
}

// restore takes the saved list unless a reload has left one. It writes at once,
// so that a bad path shows now and not at the first review.
func (r *reviewer) restore(path string) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	saved, err := loadList(path)
	if err != nil {
		return err
	}
	if len(*r.list.Load()) == 0 {
		r.publish(saved)
	}
	return saveList(path, *r.list.Load())
}

func parse(c *caddy.Controller) (*config, error) {
	c.Next()
	config := &config{zones: plugin.OriginsFromArgsOrServerBlock(c.RemainingArgs(), c.ServerBlockKeys), fixed: map[string]uint32{}}
	config.review = time.Hour
	maxQueries, maxDuplicates, defaultTTL, maxTTL := 0, 30, time.Duration(0), 24*time.Hour
	err := corefile.Options{
		"review":         corefile.Duration(&config.review, minReview),
		"max_queries":    corefile.Count(&maxQueries, 1),
		"max_duplicates": corefile.Percent(&maxDuplicates),
		"default_ttl":    corefile.Duration(&defaultTTL, time.Second),
		"max_ttl":        corefile.Duration(&maxTTL, time.Second),
		"fixed":          config.addFixed,
		"state":          corefile.Word(&config.statePath, "PATH"),
	}.Read(c)
	switch {
	case err != nil:
		return nil, err
	case maxQueries == 0:
		return nil, c.Err("max_queries is required: the number of queries that the zones may draw in one review period")
	case defaultTTL > maxTTL:
		return nil, c.Errf("default_ttl %s is longer than max_ttl %s", defaultTTL, maxTTL)
	case c.Next():
		return nil, plugin.ErrOnce
	}
	config.maxQueries, config.maxDuplicates = float64(maxQueries), float64(maxDuplicates)/100
	config.defaultTTL, config.maxTTL = uint32(defaultTTL/time.Second), uint32(maxTTL/time.Second)
	return config, config.claimState(c)
}

func (c *config) claimState(controller *caddy.Controller) (err error) {
	if c.statePath == "" {
		return nil
	}
	if c.statePath, err = corefile.Path(controller, c.statePath); err != nil {
		return err
	}
	if controller.Get(stateKey{c.statePath}) != nil {
		return controller.Errf("state: another server block uses %s; each needs its own", c.statePath)
	}
	controller.Set(stateKey{c.statePath}, true)
	return nil
}

func (c *config) addFixed(args []string) error {
	if len(args) < 2 {
		return corefile.Expected("DURATION NAMES...", args)
	}
	var ttl time.Duration
	if err := corefile.Duration(&ttl, 0)(args[:1]); err != nil {
		return err
	}
	for _, name := range args[1:] {
		if name = dns.CanonicalName(name); !dnsutil.WithinAny(c.zones, name) {
			return fmt.Errorf("%s is not in %s; give the whole name", name, strings.Join(c.zones, " or "))
		}
		c.fixed[name] = uint32(ttl / time.Second)
	}
	return nil
}
