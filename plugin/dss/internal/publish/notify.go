package publish

import (
	"context"
	"sync/atomic"
	"time"

	"github.com/coredns/coredns/plugin/pkg/log"

	"github.com/coredns-dss/dss/internal/lifecycle"
)

const (
	// listenWait lets the listeners come up before a secondary is told to call.
	listenWait = 250 * time.Millisecond
	// maxNotifying is how many rounds may wait on a dead secondary at once.
	maxNotifying = 32
)

// Notify tells the secondaries of each new serial. The transfer plugin's NOTIFY
// blocks and cannot be cancelled, so each round runs apart and ends by its own
// timeouts.
func (p *Publisher) Notify(ctx context.Context, senders []func() error) {
	var failing atomic.Bool
	slots := make(chan struct{}, maxNotifying)
	if !lifecycle.Sleep(ctx, listenWait) {
		return
	}
	p.announce()
	for {
		select {
		case <-p.changed:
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
				err := send()
				wasFailing := failing.Swap(err != nil)
				if err != nil && !wasFailing {
					log.NewWithPlugin("dss").Warning(err)
				}
			}()
		}
	}
}
