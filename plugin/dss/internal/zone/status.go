package zone

import (
	"iter"

	"github.com/coredns-dss/dss/plugin/dss/internal/live"
)

// Statuses yields each name with DSS, in file order, and the status of its
// records. It takes the lock for one name at a time.
func (z *Zone) Statuses(wanted func(*live.Name) bool) iter.Seq2[*live.Name, []live.Status] {
	return func(yield func(*live.Name, []live.Status) bool) {
		view := z.View()
		if view == nil {
			return
		}
		for _, n := range view.list {
			if !wanted(n) {
				continue
			}
			z.mu.Lock()
			status := z.table.Status(n)
			z.mu.Unlock()
			if !yield(n, status) {
				return
			}
		}
	}
}

// Etcd reports whether the zone is shared through etcd, and whether that can be reached.
func (z *Zone) Etcd() (enabled, connected bool) {
	return z.replica.enabled.Load(), z.replica.etcd.Load() != nil
}
