package zone

import (
	"context"
	"sync/atomic"
	"time"
)

const (
	// listenWait lets the listeners come up before a secondary is told to call.
	listenWait = 250 * time.Millisecond
	// maxNotifying is how many rounds may wait on a dead secondary at once.
	maxNotifying = 32
)

// notify tells the secondaries of each new serial. The transfer plugin's NOTIFY
// blocks and cannot be cancelled, so each round runs apart and ends by its own
// timeouts.
func (z *Zone) notify(ctx context.Context, senders []func() error) {
	var failing atomic.Bool
	slots := make(chan struct{}, maxNotifying)
	if !sleep(ctx, listenWait) {
		return
	}
	for wake(z.changed); ; {
		select {
		case <-z.changed:
		case <-ctx.Done():
			return
		}
		for _, send := range senders {
			select {
			case slots <- struct{}{}:
			case <-ctx.Done():
				return
			}
			go func() {
				defer func() { <-slots }()
				if err := send(); !failing.Swap(err != nil) && err != nil {
					log.Warning(err)
				}
			}()
		}
	}
}
