package zone

import (
	"fmt"
	"slices"
	"sync"

	"github.com/coredns-dss/dss/internal/coredns"
	"github.com/coredns-dss/dss/plugin/dss/internal/content"
)

// A Corefile reload starts the new instance while the old one runs, and may
// still fail after that. So the new one only prepares its changes. They are
// committed when the old one lets go, and discarded if the new one does first.

// Setup is one view as a Corefile has it. The content is nil if the file is missing.
type Setup struct {
	Config  *Config
	Content *content.Content
}

// claim is one instance's hold on the views of one origin.
type claim struct {
	zones   []*Zone
	started []*Zone   // those of them that it has brought up
	changes []*change // for the others, until they are committed
}

var running = struct {
	sync.Mutex
	claims map[string][]*claim // by origin; the first is in force
}{claims: map[string][]*claim{}}

// Running returns the views that are in force, of all zones.
func Running() []*Zone {
	running.Lock()
	defer running.Unlock()
	var zones []*Zone
	for _, claims := range running.claims {
		zones = append(zones, claims[0].zones...)
	}
	return zones
}

func runningViews(origin string) []*Zone {
	running.Lock()
	defer running.Unlock()
	if claims := running.claims[origin]; len(claims) > 0 {
		return claims[0].zones
	}
	return nil
}

// Acquire returns a running zone for each view of one origin, until they are released. Different origins may start side by side.
func Acquire(setups []Setup) (zones []*Zone, release func(), err error) {
	origin := setups[0].Config.Origin
	current := runningViews(origin)

	c := &claim{zones: match(setups, current)}
	for i, setup := range setups {
		if err := c.prepare(i, setup, current); err != nil {
			c.abandon()
			return nil, nil, err
		}
	}
	c.inherit(c.started)

	running.Lock()
	defer running.Unlock()
	running.claims[origin] = append(running.claims[origin], c)
	return c.zones, func() { c.release(origin) }, nil
}

// match returns the running view that each setup continues, or nil: the one with
// its file, or else one whose file the Corefile no longer has.
func match(setups []Setup, current []*Zone) []*Zone {
	zones := make([]*Zone, len(setups))
	for _, continues := range []func(*Config, *Zone) bool{
		func(c *Config, z *Zone) bool { return c.Path == z.Path() },
		func(c *Config, z *Zone) bool { return c.StatePath != "" && c.StatePath == z.journal.Path() },
		(*Config).sharesBlockWith,
		func(*Config, *Zone) bool { return true },
	} {
		for i, setup := range setups {
			for _, z := range current {
				if zones[i] == nil && !slices.Contains(zones, z) && continues(setup.Config, z) {
					zones[i] = z
				}
			}
		}
	}
	return zones
}

func (c *claim) prepare(i int, setup Setup, current []*Zone) error {
	z := c.zones[i]
	isServed := func(z *Zone) bool { return z.View() != nil }
	wasMissing := z != nil && !isServed(z)
	if setup.Content == nil && !wasMissing && slices.ContainsFunc(current, isServed) {
		return fmt.Errorf("%s does not exist, and %s is being served", setup.Config.Path, setup.Config.Origin)
	}
	if setup.Content == nil {
		log.Warningf("%s does not exist; %s answers SERVFAIL, and looks again every %s", setup.Config.Path, setup.Config.Origin, setup.Config.Reload)
	}
	if z != nil {
		change, err := z.prepare(setup)
		if err == nil {
			c.changes = append(c.changes, change)
		}
		return err
	}

	// Nobody serves from a new view yet, so it can start at once.
	z = newZone(setup.Config)
	c.zones[i] = z
	c.started = append(c.started, z)
	change, err := z.prepare(setup)
	if err != nil {
		return err
	}
	z.followSerials(current)
	return change.commit()
}

func (c *claim) inherit(others []*Zone) {
	for _, z := range c.started {
		z.inherit(others)
	}
}

func (c *claim) abandon() {
	for _, change := range c.changes {
		change.discard()
	}
	for _, z := range c.started {
		z.close()
	}
}

func (c *claim) release(origin string) {
	running.Lock()
	claims := running.claims[origin]
	wasInForce := claims[0] == c
	claims = slices.DeleteFunc(claims, func(other *claim) bool { return other == c })
	running.claims[origin] = claims
	next := new(claim)
	if len(claims) > 0 {
		next = claims[0]
	} else {
		delete(running.claims, origin)
	}
	running.Unlock()

	if wasInForce {
		next.succeed(c)
	} else {
		c.abandon()
	}
}

// succeed puts a claim in force, and ends the views that it does not continue.
func (c *claim) succeed(previous *claim) {
	dropped := slices.DeleteFunc(slices.Clone(previous.zones), func(z *Zone) bool { return slices.Contains(c.zones, z) })
	for _, z := range dropped {
		z.close()
	}
	for _, change := range c.changes {
		z := change.zone
		takesOver := func(other *Zone) bool { return other != z && change.Config.sharesBlockWith(other) }
		if len(dropped) > 0 || slices.ContainsFunc(previous.zones, takesOver) {
			z.followSerials(previous.zones)
		}
	}
	for _, change := range c.changes {
		if err := change.commit(); err != nil {
			change.zone.keepLastGood(err)
			coredns.NoteHeldBack()
		}
	}
	c.inherit(previous.zones) // what the old listeners took meanwhile
	c.changes = nil
	c.started = nil
}
