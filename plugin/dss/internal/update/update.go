// Package update applies an RFC 2136 message in the views of a zone.
package update

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/miekg/dns"
	"golang.org/x/sync/singleflight"

	"github.com/coredns-dss/dss/internal/protocol"
	"github.com/coredns-dss/dss/plugin/dss/internal/facts"
	"github.com/coredns-dss/dss/plugin/dss/internal/live"
	"github.com/coredns-dss/dss/plugin/dss/internal/policy"
	"github.com/coredns-dss/dss/plugin/dss/internal/store"
	"github.com/coredns-dss/dss/plugin/dss/internal/zone"
	"github.com/coredns-dss/dss/plugin/pkg/report"
)

// View is a running zone, with the grants that it gives.
type View struct {
	*zone.Zone
	Keys policy.Keys
}

// Apply applies a message in every view that has its mirrors. The first view is
// the one that the sender sees, which judges the prerequisites. The key must
// have one role in all. An error is a [live.Refusal].
func Apply(ctx context.Context, m *dns.Msg, views []View, by facts.Signature) (live.Receipt, error) {
	first := views[0]
	if first.View() == nil {
		return live.Receipt{}, live.Refuse(dns.RcodeServerFailure, "the zone has not loaded")
	}
	if protocol.IsMeasurement(m) {
		return live.Receipt{}, applyMeasurement(m, views, by)
	}
	if !first.Keys.IsAdmin(by.Key) {
		return applyInAll(read(first, m, by, facts.Report), views, func(view View, u *live.Message, role live.Role) (live.Receipt, error) {
			return view.State().Report(u, role)
		})
	}
	if len(m.Ns) > 0 && report.Lease(m) > 0 {
		return live.Receipt{}, live.Refuse(dns.RcodeRefused, by.Key+" is an admin key, which gets no lease; give the agent a key with an agent line")
	}
	return drainOnce(ctx, read(first, m, by, facts.Drain), views)
}

// read leaves a message's faults to its precheck, since its prerequisites come first.
func read(first View, m *dns.Msg, by facts.Signature, kind facts.Kind) *live.Message {
	changes, err := readChanges(first.View(), m, kind)
	precheck := func() error { return cmp.Or(checkPrerequisites(first.View(), m.Answer), err) }
	return &live.Message{Origin: first.Origin, By: by, Changes: changes, Lease: report.Lease(m), Precheck: precheck}
}

// underWay has the drains that are being applied.
var underWay singleflight.Group

// drainOnce gives a drain that is sent again the outcome of the first. Were it to
// wait for etcd in its turn, its sender would give up before it learns why.
func drainOnce(ctx context.Context, u *live.Message, views []View) (live.Receipt, error) {
	receipt, err, _ := underWay.Do(fmt.Sprintf("%p %v", views[0].Zone, u.By), func() (any, error) {
		ctx, cancel := context.WithTimeout(ctx, store.EtcdWait)
		defer cancel()
		return applyInAll(u, views, func(view View, u *live.Message, role live.Role) (live.Receipt, error) {
			return view.Drain(ctx, u, role)
		})
	})
	return receipt.(live.Receipt), err
}

func applyInAll(u *live.Message, views []View, apply func(View, *live.Message, live.Role) (live.Receipt, error)) (all live.Receipt, err error) {
	if len(views) > 1 {
		views[0].State().Understand(u)
	}
	for _, view := range views[1:] {
		if err := view.State().Vet(u, view.Keys); err != nil {
			return all, err
		}
	}
	for i, view := range views {
		receipt, err := apply(view, u, live.Role{Keys: view.Keys, IsFirst: i == 0})
		if err != nil {
			return live.Receipt{}, inView(err, view, i)
		}
		all.Lease = cmp.Or(all.Lease, receipt.Lease)
		all.Notices = append(all.Notices, receipt.Notices...)
	}
	slices.Sort(all.Notices)
	all.Notices = slices.Compact(all.Notices)
	return all, nil
}

// inView says where a message has failed, if that is after it applied in others.
func inView(err error, view View, index int) error {
	if index == 0 {
		return err
	}
	return live.Refuse(dns.RcodeServerFailure, "it applies in some views, but not in that of "+view.Path()+", so send it again: "+err.Error())
}
