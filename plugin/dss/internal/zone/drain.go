package zone

import (
	"context"
	"errors"
	"strings"

	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/plugin/dss/internal/live"
	"github.com/coredns-dss/dss/plugin/dss/internal/store"
)

// Drain stores the entries that an admin's message makes, and then applies
// them. It holds up no report meanwhile. An error is a [live.Refusal].
func (z *Zone) Drain(ctx context.Context, m *live.Message, role live.Role) (receipt live.Receipt, err error) {
	z.drainMu.Lock()
	defer z.drainMu.Unlock()
	if z.closed {
		return receipt, notStored(errors.New("the server is shutting down"))
	}
	if err := z.replica.Fetch(ctx, z.state.RelatedIDs(m)); err != nil {
		return receipt, notStored(err)
	}
	items, err := z.state.PlanDrain(m, role)
	if err != nil {
		return receipt, err
	}
	if len(items) == 0 {
		return z.state.CommitDrain(m, nil), nil
	}
	if err := z.replica.Store(ctx, items); errors.Is(err, store.ErrUnknown) {
		return receipt, live.Refuse(dns.RcodeServerFailure, "the outcome is unknown, so send it again: etcd has not confirmed the change, and may yet apply all of it: "+err.Error())
	} else if err != nil {
		return receipt, notStored(err)
	}
	inEtcd, _ := z.replica.Status()
	z.journal.Commit(items, func(stored error) {
		if stored != nil && !inEtcd {
			err = notStored(stored)
			return
		}
		receipt = z.state.CommitDrain(m, items)
	})
	return receipt, err
}

func notStored(cause error) error {
	return live.Refuse(dns.RcodeServerFailure, "the change was not stored: "+strings.ReplaceAll(cause.Error(), "\n", ": "))
}
