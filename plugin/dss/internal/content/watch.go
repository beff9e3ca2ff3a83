package zone

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"time"

	"github.com/coredns-dss/dss/plugin/pkg/zonefile"
)

// How long a changed file must have been left alone. One that shrank is more
// likely to be half written.
const (
	settleTime       = 250 * time.Millisecond
	shrunkSettleTime = 2 * time.Second
)

var errUnsettled = errors.New("is still being written")

// reload serves the zone file anew if it, or a file that it includes, has changed.
func (z *Zone) reload(ctx context.Context, config *Config) {
	if len(z.lastSeen) > 0 && !slices.ContainsFunc(z.lastSeen, hasChanged) {
		return
	}
	content, files, err := Read(z.Origin, z.Path)
	z.lastSeen = files
	if err == nil && z.serves(content) {
		z.stale.Store(false)
		return
	}
	if err == nil {
		err = z.checkWhole(ctx, content)
	}
	if err == nil {
		err = config.Admit(content)
	}
	if err == nil {
		if err = z.load(config, content); err != nil {
			z.lastSeen = nil // the fault is not the file's, so try it again
		}
	}
	if err != nil {
		z.keepLastGood(err)
		return
	}
	z.stale.Store(false)
	z.metrics.reloads.Inc()
	log.Infof("%s: reloaded %s, serial %d", z.Origin, z.Path, z.View().SOA().Serial)
}

// wants reports whether content that a Corefile reload has read should replace what is served.
func (z *Zone) wants(content *Content) bool {
	z.lastSeen = content.files
	z.stale.Store(false)
	if z.View() == nil {
		return true
	}
	if z.serves(content) {
		return false
	}
	err := z.checkWhole(context.Background(), content)
	if err != nil {
		z.keepLastGood(err)
	}
	return err == nil
}

func (z *Zone) serves(content *Content) bool {
	return z.View() != nil && slices.Equal(z.View().files, content.files)
}

func (z *Zone) keepLastGood(err error) {
	if errors.Is(err, errUnsettled) {
		z.lastSeen = nil // look again, even if it changes no more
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

func hasChanged(f zonefile.File) bool { return f.Now() != f }

// checkWhole looks for the signs of a half-written file. Half a zone often
// parses, so no one sign is enough.
func (z *Zone) checkWhole(ctx context.Context, content *Content) error {
	served := map[string]zonefile.File{}
	view := z.View()
	if view != nil {
		for _, f := range view.files {
			served[f.Path] = f
		}
	}
	changed := slices.DeleteFunc(slices.Clone(content.files), func(f zonefile.File) bool { return f == served[f.Path] })
	for _, f := range changed {
		if !sleep(ctx, settleWait(f, served[f.Path])) || hasChanged(f) || isOpenForWriting(f.Path) {
			return fmt.Errorf("%s %w", f.Path, errUnsettled)
		}
		switch old, known := served[f.Path]; {
		case known && f.EndsMidLine() && !old.EndsMidLine():
			return fmt.Errorf("%s ends in the middle of a line, as if half written; if it is whole, end it with a line break", f.Path)
		case known && f.IsStartOf(old) && content.soa.Serial == view.soa.Serial:
			return fmt.Errorf("%s has lost its end, as if half written; if that is meant, raise the SOA serial", f.Path)
		}
	}
	return nil
}

func settleWait(f, old zonefile.File) time.Duration {
	wait := settleTime
	if f.Size() < old.Size() {
		wait = shrunkSettleTime
	}
	if info, err := os.Stat(f.Path); err == nil {
		wait -= max(time.Since(info.ModTime()), 0)
	}
	return wait
}
