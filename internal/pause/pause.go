// Package pause waits, but no longer than a context lasts.
package pause

import (
	"context"
	"time"
)

// For reports false if the context has ended.
func For(ctx context.Context, d time.Duration) bool {
	if d <= 0 {
		return ctx.Err() == nil
	}
	select {
	case <-time.After(d):
		return ctx.Err() == nil
	case <-ctx.Done():
		return false
	}
}
