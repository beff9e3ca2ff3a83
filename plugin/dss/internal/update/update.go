// Package update applies an RFC 2136 message in the views of a zone.
package update

import (
	"context"
	"slices"
	"time"

	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/internal/protocol"
	"github.com/coredns-dss/dss/plugin/dss/internal/live"
	"github.com/coredns-dss/dss/plugin/dss/internal/zone"
	"github.com/coredns-dss/dss/plugin/pkg/report"
)

// View is a running zone, with the grants that it gives.
type View struct {
	*zone.Zone
	Keys live.Keys
}

// Result is what the sender of a message that was applied is told.
type Result struct {
	Lease   time.Duration // 0 for a drain
	Notices []string
}

// message is an update as it was understood.
type message struct {
	*dns.Msg
	views      []View
	by         live.Signature
	kind       live.Kind
	changes    []live.Change
	changesErr error
	known      []bool // for each change: another view admits it
}

// Apply applies a message in every view that has its mirrors. The first view is
// the one that the sender sees, which judges the prerequisites. The key must
// have one role in all. An error is a [live.Refusal].
func Apply(ctx context.Context, m *dns.Msg, views []View, by live.Signature) (Result, error) {
	first := views[0]
	if first.View() == nil {
		return Result{}, live.Refuse(dns.RcodeServerFailure, "the zone has not loaded")
	}
	if protocol.IsMeasurement(m) {
		return Result{}, applyMeasurement(m, views, by)
	}
	u := &message{Msg: m, views: views, by: by, kind: live.Report}
	if first.Keys.IsAdmin(by.Key) {
		u.kind = live.Drain
	}
	if u.kind == live.Drain && len(m.Ns) > 0 && report.Lease(m) > 0 {
		return Result{}, live.Refuse(dns.RcodeRefused, by.Key+" is an admin key, which gets no lease; give the agent a key with an agent line")
	}
	if u.kind == live.Drain {
		return u.applyOnce(ctx)
	}
	return u.apply(ctx)
}

func (u *message) apply(ctx context.Context) (Result, error) {
	first := u.views[0]
	first.With(func(table *live.Table) {
		u.changes, u.changesErr = readChanges(first.View(), table, u.Msg, u.kind)
		u.changes = table.Widen(u.changes)
	})

	if err := u.checkOthers(); err != nil {
		return Result{}, err
	}
	var result Result
	for i, view := range u.views {
		lease, err := u.applyIn(ctx, view, i == 0)
		if err != nil {
			return Result{}, inView(err, view, i)
		}
		if i == 0 {
			result.Lease = lease
		}
		view.With(func(table *live.Table) { result.Notices = append(result.Notices, table.Notices(u.changes)...) })
	}
	slices.Sort(result.Notices)
	result.Notices = slices.Compact(result.Notices)
	return result, nil
}

// checkOthers asks the other views first, so that the message applies in all or none.
func (u *message) checkOthers() (err error) {
	u.known = make([]bool, len(u.changes))
	for _, view := range u.views[1:] {
		view.With(func(table *live.Table) {
			for i, c := range u.changes {
				u.known[i] = u.known[i] || table.Admit(view.Keys, u.by.Key, c) == nil
			}
			if !table.IsRepeat(u.by, u.changes) {
				_, err = table.Plan(view.Keys, u.by, u.changes, 0, time.Now())
			}
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// applyIn returns the lease that the view has granted.
func (u *message) applyIn(ctx context.Context, view View, isFirst bool) (lease time.Duration, err error) {
	plan := func(table *live.Table) ([]live.Item, error) {
		// A repeat comes first, because it has itself undone its prerequisites.
		if table.IsRepeat(u.by, u.changes) {
			return nil, nil
		}
		if isFirst {
			if err := u.admit(table, view); err != nil {
				return nil, err
			}
		}
		return table.Plan(view.Keys, u.by, u.changes, lease, time.Now())
	}
	if u.kind == live.Drain {
		return 0, view.Drain(ctx, u.changes, plan)
	}
	view.With(func(table *live.Table) {
		lease = table.Lease(report.Lease(u.Msg))
		var items []live.Item
		items, err = plan(table)
		table.Merge(items, false, time.Now())
	})
	return lease, err
}

func (u *message) admit(table *live.Table, view View) error {
	if err := checkPrerequisites(view.View(), u.Answer); err != nil {
		return err
	}
	if u.changesErr != nil {
		return u.changesErr
	}
	for i, c := range u.changes {
		if u.known[i] {
			continue
		}
		if err := table.Admit(view.Keys, u.by.Key, c); err != nil {
			return err
		}
	}
	return nil
}

// inView says where a message has failed, if that is after it applied in others.
func inView(err error, view View, index int) error {
	if index == 0 {
		return err
	}
	return live.Refuse(dns.RcodeServerFailure, "it applies in some views, but not in that of "+view.Path()+", so send it again: "+err.Error())
}
