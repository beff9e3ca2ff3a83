package replica

import (
	"context"
	"sync"
	"time"

	"github.com/coredns-dss/dss/internal/pause"
	"github.com/coredns-dss/dss/plugin/dss/internal/live"
	"github.com/coredns-dss/dss/plugin/dss/internal/store"
)

const (
	shareInterval = 100 * time.Millisecond
	// pingInterval is for partitions, in which a watch only falls silent.
	pingInterval = time.Second
	redialPause  = 500 * time.Millisecond
)

// replicate dials anew after each failure, since a connection that went through
// a partition backs off for minutes.
func (r *Replica) replicate(ctx context.Context, config store.EtcdConfig, tried func()) {
	failing := false
	synced := func() {
		tried()
		if failing {
			log.Infof("%s: etcd is back", r.origin)
		}
		failing = false
	}
	for {
		etcd, err := store.DialEtcd(ctx, config, r.origin)
		for err == nil {
			err = r.follow(ctx, etcd, synced)
		}
		r.setEtcd(nil)
		if etcd != nil {
			etcd.Close()
		}
		tried()
		if ctx.Err() != nil {
			return
		}
		r.failed()
		if !failing {
			log.Errorf("%s: cannot use etcd at %v, so drains are refused until it is back: %v", r.origin, config.Endpoints, err)
		}
		failing = true
		if !pause.For(ctx, redialPause) {
			return
		}
	}
}

func (r *Replica) setEtcd(etcd *store.Etcd) {
	r.etcd.Store(etcd)
	r.state.With(func(table *live.Table) { table.SetConnected(etcd != nil, time.Now()) })
}

// follow reads all, then sends and takes changes. It returns nil to read all again.
func (r *Replica) follow(ctx context.Context, etcd *store.Etcd, synced func()) error {
	var watcher sync.WaitGroup
	defer watcher.Wait()
	ctx, fail := context.WithCancelCause(ctx)
	defer fail(nil)

	items, next, err := etcd.List(ctx)
	if err != nil {
		return err
	}
	r.take(r.withMissing(items))
	// An etcd that is full can still be read. Counting that as a return would
	// start the leases again and again.
	if err := r.share(ctx, etcd); err != nil {
		return err
	}
	r.setEtcd(etcd)
	synced()
	watcher.Go(func() {
		items, err := next()
		for ; err == nil; items, err = next() {
			r.take(items)
		}
		fail(err)
	})

	share := time.NewTicker(shareInterval)
	defer share.Stop()
	ping := time.NewTicker(pingInterval)
	defer ping.Stop()
	for err == nil {
		select {
		case <-share.C:
			err = r.share(ctx, etcd)
		case <-ping.C:
			err = etcd.Ping(ctx)
		case <-r.resync:
			return nil
		case <-ctx.Done():
			err = context.Cause(ctx)
		}
	}
	return err
}

func (r *Replica) share(ctx context.Context, etcd *store.Etcd) error {
	return r.backlog.Write(func(items []live.Item) error { return etcd.Save(ctx, items) })
}

// withMissing adds an empty item for each entry that we hold and etcd lacks.
func (r *Replica) withMissing(items []live.Item) []live.Item {
	listed := make(map[live.ID]bool, len(items))
	for _, item := range items {
		listed[item.ID] = true
	}
	for _, item := range r.state.Items() {
		if !listed[item.ID] {
			items = append(items, live.Item{ID: item.ID})
		}
	}
	return items
}

// take merges what etcd has. Where ours is newer it is written back, so writes
// that cross still end on the newest. A deletion undoes nothing.
func (r *Replica) take(items []live.Item) {
	var newer []live.Item
	r.state.With(func(table *live.Table) {
		now := time.Now()
		table.Merge(items, true, now)
		for _, item := range items {
			ours := table.Entry(item.ID)
			if ours.Newer(item.Entry) && (item.Entry != nil || table.Defends(item.ID, now)) {
				newer = append(newer, live.Item{ID: item.ID, Entry: ours})
			}
		}
	})
	r.backlog.Add(newer)
}
