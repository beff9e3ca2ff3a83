package zone

import (
	"context"
	"errors"
	"reflect"
	"time"

	"github.com/coredns-dss/dss/internal/coredns"
	"github.com/coredns-dss/dss/plugin/dss/internal/content"
	"github.com/coredns-dss/dss/plugin/dss/internal/live"
)

// served returns nil until the zone has loaded.
func (z *Zone) served() *content.Content {
	if view := z.View(); view != nil {
		return view.Content
	}
	return nil
}

// takeContent serves what a Corefile reload has read, which is nil if the file
// is missing. If that is not fit, what is served gets the new options.
func (z *Zone) takeContent(fresh *content.Content) error {
	served := z.served()
	if fresh == nil {
		z.watcher.Forget()
		return nil
	}
	z.watcher.Saw(fresh)
	z.stale.Store(false)
	if served == nil {
		return z.load(fresh)
	}
	if !fresh.IsSameAs(served) {
		err := fresh.CheckWhole(context.Background(), served)
		if err == nil {
			return z.load(fresh)
		}
		z.keepLastGood(err)
		coredns.NoteHeldBack()
	}
	if z.hasOldPolicy() {
		return z.load(served)
	}
	return nil
}

// reload serves the zone file anew if it, or a file that it includes, has changed.
func (z *Zone) reload(ctx context.Context) {
	config := z.config.Load()
	fresh, err := z.watcher.Changed(z.Origin, config.Path)
	if err == nil && fresh == nil {
		return
	}
	if err == nil && fresh.IsSameAs(z.served()) && !z.hasOldPolicy() {
		z.stale.Store(false)
		return
	}
	if err == nil {
		err = fresh.CheckWhole(ctx, z.served())
	}
	if err == nil {
		err = config.Admit(fresh)
	}
	if err == nil {
		if err = errors.Join(config.checkAliases(fresh), z.openStateFor(fresh)); err != nil {
			z.watcher.Forget() // another zone's edit, or the disk, may mend it
		}
	}
	if err == nil {
		err = z.load(fresh)
	}
	if err != nil {
		z.keepLastGood(err)
		return
	}
	z.setLookups()
	z.logFindings()
	z.startAlarms()
	z.stale.Store(false)
	z.metrics.reloads.Inc()
	log.Infof("%s: reloaded %s, serial %d", z.Origin, config.Path, z.View().SOA().Serial)
}

func (z *Zone) keepLastGood(err error) {
	if errors.Is(err, content.ErrUnsettled) {
		z.watcher.Forget()
		log.Infof("%s: %v; it is read again later", z.Origin, err)
		return
	}
	z.stale.Store(true)
	z.metrics.failedReloads.Inc()
	if z.View() == nil {
		log.Errorf("%s is not served: %v", z.Origin, err)
	} else {
		log.Errorf("%s keeps its last good version: %v", z.Origin, err)
	}
}

// load serves new content, or the same under a new policy. If the serial cannot
// be stored, nothing changes.
func (z *Zone) load(c *content.Content) error {
	isFirst := z.View() == nil
	if err := z.publish(c); err != nil {
		z.watcher.Forget() // the fault is not the file's, so try it again
		return err
	}
	z.loaded = &z.config.Load().Policy
	if isFirst {
		z.inherit(runningViews(z.Origin))
	}
	z.setChecks()
	z.replica.Resync()
	return nil
}

func (z *Zone) publish(c *content.Content) error {
	config := z.config.Load()
	return z.publisher.Publish(c, config.isLiveWith(c), func(table *live.Table, serial uint32) *content.View {
		table.SetZoneAddresses(c.Addresses)
		names := table.Load(c.Names, c.Signed, config.Policy, time.Now())
		z.steering.PlaceMirrors(table.Places())
		view := content.NewView(z.Origin, c, names)
		view.SetSOA(c.SOAWith(serial))
		z.view.Store(view)
		return view
	})
}

// hasOldPolicy reports whether the view was made under options that are no longer in force.
func (z *Zone) hasOldPolicy() bool {
	return z.loaded != nil && !reflect.DeepEqual(*z.loaded, z.config.Load().Policy)
}
