package zone

import (
	"iter"

	"github.com/coredns-dss/dss/plugin/dss/internal/live"
)

// NameStatus is a name with DSS at one moment.
type NameStatus struct {
	*live.Name
	Now     *live.Answer
	Records []live.Status
}

// Statuses yields the wanted names, in file order. It takes the lock for one name at a time.
func (z *Zone) Statuses(wanted func(*live.Name) bool) iter.Seq[NameStatus] {
	return func(yield func(NameStatus) bool) {
		view := z.View()
		if view == nil {
			return
		}
		for _, n := range view.List() {
			if !wanted(n) {
				continue
			}
			status := NameStatus{Name: n, Now: n.Answer()}
			z.state.With(func(table *live.Table) { status.Records = table.Status(status.Now) })
			if !yield(status) {
				return
			}
		}
	}
}

// Stale reports whether the zone file is not the one that is served.
func (z *Zone) Stale() bool { return z.View() == nil || z.stale.Load() }

// Etcd reports whether the zone is shared through etcd, and whether that can be reached.
func (z *Zone) Etcd() (enabled, connected bool) { return z.replica.Status() }
