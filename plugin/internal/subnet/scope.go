// Package subnet gives the chain's replies their Client Subnet option, and keeps an answer
// that was chosen for one client from reaching another. An alias can carry such an
// answer into any server block, so it works in all of them.
package subnet

import (
	"context"
	"sync/atomic"

	"github.com/coredns-dss/dss/internal/coredns"
)

// scopeContext is a query's context, in which handlers further in leave the scope
// of what they chose. Those of nested lookups form a chain.
type scopeContext struct {
	context.Context
	// scope is 1 + the length, or 0 for none. It is atomic, since cache's prefetch may come by after the reply has gone.
	scope atomic.Int32
}

type scopeKey struct{}

func (s *scopeContext) Value(key any) any {
	if key == (scopeKey{}) {
		return s
	}
	return s.Context.Value(key)
}

func scopeIn(ctx context.Context) *scopeContext {
	s, _ := ctx.Value(scopeKey{}).(*scopeContext)
	return s
}

// Chosen says that the reply to come has addresses that were drawn for this query, alike for
// the clients within a prefix of this length, which may be [ecs.NoScope]. The narrowest counts.
func Chosen(ctx context.Context, scope int) {
	coredns.DoNotCache(ctx)
	for s := scopeIn(ctx); s != nil; s = scopeIn(s.Context) {
		if stored := int32(scope + 1); stored > s.scope.Load() {
			s.scope.Store(stored)
		}
	}
}
