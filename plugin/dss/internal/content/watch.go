package content

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"time"

	"github.com/coredns-dss/dss/internal/lifecycle"
	"github.com/coredns-dss/dss/plugin/pkg/zonefile"
)

// How long a changed file must have been left alone. One that shrank is more
// likely to be half written.
const (
	settleTime       = 250 * time.Millisecond
	shrunkSettleTime = 2 * time.Second
)

// ErrUnsettled marks a file that is still being written.
var ErrUnsettled = errors.New("is still being written")

// Watcher notices changes to a zone file and to those that it includes. It is
// for one goroutine at a time.
type Watcher struct {
	lastSeen []zonefile.File
}

// Changed reads the zone if it has changed since it was last seen, and else returns nil.
func (w *Watcher) Changed(origin, path string) (*Content, error) {
	if len(w.lastSeen) > 0 && !slices.ContainsFunc(w.lastSeen, hasChanged) {
		return nil, nil
	}
	content, files, err := read(origin, path)
	w.lastSeen = files
	return content, err
}

// Saw notes content that was read by other means.
func (w *Watcher) Saw(c *Content) { w.lastSeen = c.files }

// Forget has the zone read again, even if it changes no more.
func (w *Watcher) Forget() { w.lastSeen = nil }

// IsSameAs reports whether both come from the same text in the same files. The other may be nil.
func (c *Content) IsSameAs(other *Content) bool {
	return other != nil && slices.Equal(c.files, other.files)
}

func hasChanged(f zonefile.File) bool { return f.Now() != f }

// CheckWhole looks for the signs of a half-written file. Half a zone often
// parses, so no one sign is enough. The content that it would replace may be nil.
func (c *Content) CheckWhole(ctx context.Context, before *Content) error {
	served := map[string]zonefile.File{}
	if before != nil {
		for _, f := range before.files {
			served[f.Path] = f
		}
	}
	changed := slices.DeleteFunc(slices.Clone(c.files), func(f zonefile.File) bool { return f == served[f.Path] })
	for _, f := range changed {
		if !lifecycle.Sleep(ctx, settleWait(f, served[f.Path])) || hasChanged(f) || isOpenForWriting(f.Path) {
			return fmt.Errorf("%s %w", f.Path, ErrUnsettled)
		}
		switch old, known := served[f.Path]; {
		case known && f.EndsMidLine() && !old.EndsMidLine():
			return fmt.Errorf("%s ends in the middle of a line, as if half written; if it is whole, end it with a line break", f.Path)
		case known && f.IsStartOf(old) && c.soa.Serial == before.soa.Serial:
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
