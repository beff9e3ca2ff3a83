package replica

import (
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/coredns-dss/dss/internal/lifecycle"
	"github.com/coredns-dss/dss/plugin/dss/internal/facts"
	"github.com/coredns-dss/dss/plugin/dss/internal/store"
)

const (
	shareInterval = 100 * time.Millisecond
	checkInterval = time.Second
	rereadPause   = 250 * time.Millisecond
)

// replicate follows etcd. It is away only when a request has failed on every member for some seconds.
func (r *Replica) replicate(ctx context.Context, tried func()) {
	failing := false
	synced := func() {
		r.connected.Store(true)
		tried()
		if failing {
			log.Infof("%s: etcd is back", r.origin)
		}
		failing = false
	}
	for {
		err := r.follow(ctx, synced)
		tried()
		if ctx.Err() != nil {
			return
		}
		if err == nil {
			continue
		}
		if !errors.Is(err, store.ErrStale) {
			r.connected.Store(false)
			r.failed()
			if !failing {
				log.Errorf("%s: cannot use etcd at %v, so drains are refused until it is back: %v", r.origin, r.config.Endpoints, err)
			}
			failing = true
		}
		lifecycle.Sleep(ctx, rereadPause)
	}
}

// follow reads all, then sends and takes changes. It returns nil to read all again at once.
func (r *Replica) follow(ctx context.Context, synced func()) error {
	var watcher sync.WaitGroup
	defer watcher.Wait()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()

	items, watch, err := r.etcd.List(ctx)
	if err != nil {
		return err
	}
	if !watch.Position().Follows(r.position) {
		log.Warningf("%s: etcd has been restored or replaced; what it lacks is written back", r.origin)
	}
	defer func() { r.position = watch.Position() }()
	r.take(r.withMissing(items))
	r.state.NoteStoreRead()
	// An etcd that is full can still be read, and is not back yet.
	if err := r.share(ctx); err != nil {
		return err
	}
	synced()

	ended := make(chan error, 1)
	watcher.Go(func() {
		items, err := watch.Next(ctx)
		for ; err == nil; items, err = watch.Next(ctx) {
			r.take(items)
		}
		ended <- err
	})
	share := time.NewTicker(shareInterval)
	defer share.Stop()
	check := time.NewTicker(checkInterval)
	defer check.Stop()
	for err == nil {
		select {
		case <-share.C:
			err = r.share(ctx)
		case <-check.C:
			if err = watch.Check(ctx); err == nil {
				r.state.NoteStoreRead()
			}
		case <-r.resync:
			return nil
		case err = <-ended:
		}
	}
	return err
}

func (r *Replica) share(ctx context.Context) error {
	return r.backlog.Write(func(items []facts.Item) error {
		for chunk := range slices.Chunk(items, store.ChunkLen) {
			if err := r.etcd.Save(ctx, chunk); err != nil {
				return err
			}
		}
		return nil
	})
}

// withMissing adds an empty item for each entry that we hold and etcd lacks.
func (r *Replica) withMissing(items []facts.Item) []facts.Item {
	listed := make(map[facts.ID]bool, len(items))
	for _, item := range items {
		listed[item.ID] = true
	}
	for _, item := range r.state.Items() {
		if !listed[item.ID] {
			items = append(items, facts.Item{ID: item.ID})
		}
	}
	return items
}

// take merges what etcd has. Where ours is newer it is written back, so writes
// that cross still end on the newest. A deletion undoes nothing.
func (r *Replica) take(items []facts.Item) {
	r.backlog.Add(r.state.Reconcile(items))
}
