package zone

import (
	"context"
	"errors"
	"strings"
	"time"

	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/plugin/dss/internal/live"
	"github.com/coredns-dss/dss/plugin/dss/internal/store"
)

// Drain stores the entries that plan makes of some changes, and then applies
// them. It holds up no report meanwhile. An error is a [live.Refusal].
func (z *Zone) Drain(ctx context.Context, changes []live.Change, plan func(*live.Table) ([]live.Item, error)) error {
	z.drainMu.Lock()
	defer z.drainMu.Unlock()
	if z.closed {
		return notStored(errors.New("the server is shutting down"))
	}
	var related []live.ID
	z.state.With(func(table *live.Table) { related = table.RelatedIDs(changes) })
	if err := z.replica.Fetch(ctx, related); err != nil {
		return notStored(err)
	}

	var items []live.Item
	var err error
	z.state.With(func(table *live.Table) { items, err = plan(table) })
	if len(items) == 0 {
		return err
	}
	if err := z.replica.Store(ctx, items); errors.Is(err, store.ErrUnknown) {
		return live.Refuse(dns.RcodeServerFailure, "the outcome is unknown, so send it again: etcd has not confirmed the change, and may yet apply all of it: "+err.Error())
	} else if err != nil {
		return notStored(err)
	}
	inEtcd, _ := z.replica.Status()
	z.journal.Commit(items, func(stored error) {
		if stored != nil && !inEtcd {
			err = notStored(stored)
			return
		}
		z.state.With(func(table *live.Table) { table.Merge(items, false, time.Now()) })
	})
	return err
}

func notStored(cause error) error {
	return live.Refuse(dns.RcodeServerFailure, "the change was not stored: "+strings.ReplaceAll(cause.Error(), "\n", ": "))
}
