package subnet

import (
	"context"
	"sync/atomic"

	"github.com/coredns-dss/dss/plugin/internal/plain"
)

// NoScope is for an answer that is drawn for each query, but alike for all clients.
const NoScope = plain.NoScope

// trail is a query's context, in which handlers further in leave word of what
// they chose. Those of nested lookups form a chain.
type trail struct {
	context.Context
	// Atomic, since cache's prefetch may come by after the reply has gone.
	chosen atomic.Bool
	scope  atomic.Int32 // 1 + the length, or 0 for none
}

type trailKey struct{}

func (t *trail) Value(key any) any {
	if key == (trailKey{}) {
		return t
	}
	return t.Context.Value(key)
}

func trailOf(ctx context.Context) *trail {
	t, _ := ctx.Value(trailKey{}).(*trail)
	return t
}

// Chosen says that the reply to come has addresses that were drawn for this
// query, alike for the clients within a prefix of this length. The narrowest counts.
func Chosen(ctx context.Context, scope int) {
	for t := trailOf(ctx); t != nil; t = trailOf(t.Context) {
		t.chosen.Store(true)
		if stored := int32(scope + 1); stored > t.scope.Load() {
			t.scope.Store(stored)
		}
	}
}
