package update

import (
	"context"
	"sync"

	"github.com/coredns-dss/dss/plugin/dss/internal/live"
	"github.com/coredns-dss/dss/plugin/dss/internal/store"
	"github.com/coredns-dss/dss/plugin/dss/internal/zone"
)

// underWay has the drains that are being applied, each with a goroutine that waits for it.
var underWay = struct {
	sync.Mutex
	outcomes map[identity]func() (Result, error)
}{outcomes: map[identity]func() (Result, error){}}

type identity struct {
	zone *zone.Zone
	by   live.Signature
}

// applyOnce gives a drain that is sent again the outcome of the first. Were it to
// wait for etcd in its turn, its sender would give up before it learns why.
func (u *message) applyOnce(ctx context.Context) (Result, error) {
	id := identity{u.views[0].Zone, u.by}
	underWay.Lock()
	outcome := underWay.outcomes[id]
	if outcome == nil {
		outcome = sync.OnceValues(func() (Result, error) {
			defer forget(id)
			ctx, cancel := context.WithTimeout(ctx, store.EtcdWait)
			defer cancel()
			return u.apply(ctx)
		})
		underWay.outcomes[id] = outcome
	}
	underWay.Unlock()
	return outcome()
}

func forget(id identity) {
	underWay.Lock()
	defer underWay.Unlock()
	delete(underWay.outcomes, id)
}
