package zone

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/plugin/dss/internal/live"
	"github.com/coredns-dss/dss/plugin/internal/zoneset"
	"github.com/coredns-dss/dss/plugin/pkg/record"
	"github.com/coredns-dss/dss/plugin/pkg/report"
)

// Update applies an RFC 2136 message, whole or not at all, and returns the lease
// that it granted, if any. The key must be one of keys. An error is a [live.Refusal].
func (z *Zone) Update(ctx context.Context, m *dns.Msg, keys live.Keys, by live.Signature) (time.Duration, error) {
	if z.View() == nil {
		return 0, live.Refuse(dns.RcodeServerFailure, "the zone has not loaded")
	}
	if keys.IsAdmin(by.Key) {
		if len(m.Ns) > 0 && report.Lease(m) > 0 {
			return 0, live.Refuse(dns.RcodeRefused, by.Key+" is an admin key, which gets no lease; give the agent a key with an agent line")
		}
		return 0, z.drain(ctx, m, keys, by)
	}
	z.mu.Lock()
	defer z.mu.Unlock()
	lease := z.table.Lease(report.Lease(m))
	items, err := z.plan(m, keys, by, lease)
	z.table.Merge(items, false, time.Now())
	return lease, err
}

// plan needs mu.
func (z *Zone) plan(m *dns.Msg, keys live.Keys, by live.Signature, lease time.Duration) ([]live.Item, error) {
	changes, changesErr := readChanges(m.Ns, z.Origin)
	// A repeat comes first, because it has itself undone its prerequisites.
	if z.table.IsRepeat(keys, by, changes) {
		return nil, nil
	}
	if err := z.View().checkPrerequisites(m.Answer); err != nil {
		return nil, err
	}
	if changesErr != nil {
		return nil, changesErr
	}
	return z.table.Plan(keys, by, changes, lease, time.Now())
}

// drain stores before it applies, and holds up no report meanwhile.
func (z *Zone) drain(ctx context.Context, m *dns.Msg, keys live.Keys, by live.Signature) error {
	z.drainMu.Lock()
	defer z.drainMu.Unlock()
	if z.closed {
		return notStored(errors.New("the server is shutting down"))
	}
	etcd := z.replica.etcd.Load()
	if z.replica.enabled.Load() && etcd == nil {
		return notStored(errNoEtcd)
	}
	if etcd != nil {
		// Another server may have taken a later message that we have not heard of yet.
		changes, _ := readChanges(m.Ns, z.Origin) // plan reports a bad message
		ids := make([]live.ID, len(changes))
		for i, c := range changes {
			ids[i] = live.ID{RecordID: c.ID(), Kind: live.Drain}
		}
		latest, err := etcd.Get(ctx, ids)
		if err != nil {
			return notStored(errors.Join(errNoEtcd, err))
		}
		z.take(latest)
	}

	z.mu.Lock()
	items, err := z.plan(m, keys, by, 0)
	z.mu.Unlock()
	if len(items) == 0 {
		return err
	}
	if etcd != nil {
		if err := etcd.Save(ctx, items); err != nil {
			return notStored(errors.Join(errNoEtcd, err))
		}
	}
	z.storeMu.Lock()
	defer z.storeMu.Unlock()
	if err := z.save(items); err != nil && etcd == nil {
		return notStored(err)
	}
	z.mu.Lock()
	defer z.mu.Unlock()
	z.table.Merge(items, false, time.Now())
	z.pending.disk.addAll(items) // in case the table has moved on since the plan
	return nil
}

func notStored(cause error) error {
	return live.Refuse(dns.RcodeServerFailure, "the change was not stored: "+strings.ReplaceAll(cause.Error(), "\n", ": "))
}

// readChanges reads the update section. A delete only goes with an add for the
// same record, which a stock primary needs.
func readChanges(section []dns.RR, origin string) ([]live.Change, error) {
	var changes []live.Change
	var deleted []live.RecordID
	for _, rr := range section {
		h := rr.Header()
		d, isFull := record.FromRR(rr)
		change := live.Change{Name: strings.ToLower(h.Name), DSS: d}
		switch {
		case !zoneset.Within(change.Name, origin):
			return nil, outside(change.Name, origin)
		case h.Class != dns.ClassINET && (h.Ttl != 0 || h.Class != dns.ClassNONE && h.Class != dns.ClassANY):
			return nil, live.Refuse(dns.RcodeFormatError, "an update record has a bad class or TTL")
		case h.Class == dns.ClassANY:
			return nil, live.Refuse(dns.RcodeRefused, "RRsets are deleted in the zone file; to change a record, add it with its new values")
		case h.Rrtype != record.Type:
			return nil, live.Refuse(dns.RcodeRefused, fmt.Sprintf("only DSS records can be updated; %s is changed in the zone file", dns.Type(h.Rrtype)))
		case !isFull:
			return nil, live.Refuse(dns.RcodeRefused, "a DSS record in an update takes the full form, of 22 or 34 bytes")
		case h.Class == dns.ClassNONE:
			deleted = append(deleted, change.ID())
		default:
			changes = append(changes, change)
		}
	}
	for _, id := range deleted {
		if !slices.ContainsFunc(changes, func(c live.Change) bool { return c.ID() == id }) {
			return nil, live.Refuse(dns.RcodeRefused, fmt.Sprintf("the delete for %s %s has no add; mirrors are removed in the zone file, or drained", id.Address, id.Service))
		}
	}
	return changes, nil
}

func outside(name, origin string) error {
	return live.Refuse(dns.RcodeNotZone, fmt.Sprintf("%s is outside the zone %s", name, origin))
}
