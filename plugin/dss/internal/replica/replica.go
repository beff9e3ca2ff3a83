package zone

import (
	"context"
	"errors"
	"reflect"
	"sync"
	"sync/atomic"
	"time"

	"github.com/coredns-dss/dss/plugin/dss/internal/live"
	"github.com/coredns-dss/dss/plugin/dss/internal/store"
	"github.com/coredns-dss/dss/plugin/internal/lifecycle"
)

const (
	shareInterval = 100 * time.Millisecond
	// pingInterval is for partitions, in which a watch only falls silent.
	pingInterval = time.Second
	redialPause  = 500 * time.Millisecond
	// firstSyncWait keeps a starting server from handing out drained mirrors.
	firstSyncWait = 3 * time.Second
)

var errNoEtcd = errors.New("etcd is unreachable")

// replica keeps the table in step with etcd. Queries never wait for it.
type replica struct {
	config store.EtcdConfig
	server string
	tasks  lifecycle.Tasks
	resync chan struct{} // the zone has new records, whose entries were ignored so far

	enabled atomic.Bool
	etcd    atomic.Pointer[store.Etcd] // nil while it is unreachable
}

func (z *Zone) startReplica(config *Config) {
	r := &z.replica
	if reflect.DeepEqual(r.config, config.Etcd) && r.server == config.Server {
		return
	}
	z.stopReplica()
	r.config, r.server = config.Etcd, config.Server
	if len(config.Etcd.Endpoints) == 0 {
		return
	}
	r.enabled.Store(true)
	z.mu.Lock()
	z.table.Join(config.Server)
	z.pending.etcd = idSet{}
	z.mu.Unlock()

	tried := make(chan struct{})
	r.tasks.Go(func(ctx context.Context) { z.replicate(ctx, config.Etcd, sync.OnceFunc(func() { close(tried) })) })
	select {
	case <-tried:
	case <-time.After(firstSyncWait):
	}
}

func (z *Zone) stopReplica() {
	if etcd := z.replica.etcd.Load(); etcd != nil {
		_ = z.share(context.Background(), etcd) // the last reports; the state file has them too
	}
	z.replica.tasks.Stop()
	z.replica.enabled.Store(false)
	z.mu.Lock()
	defer z.mu.Unlock()
	z.table.Join("")
	z.pending.etcd = nil
}

// replicate dials anew after each failure, since a connection that went through
// a partition backs off for minutes.
func (z *Zone) replicate(ctx context.Context, config store.EtcdConfig, tried func()) {
	for failing := false; ; {
		etcd, err := store.DialEtcd(ctx, config, z.Origin)
		for err == nil {
			err = z.follow(ctx, etcd, func() {
				if tried(); failing {
					log.Infof("%s: etcd is back", z.Origin)
				}
				failing = false
			})
		}
		z.setEtcd(nil)
		if etcd != nil {
			etcd.Close()
		}
		if tried(); ctx.Err() != nil {
			return
		}
		if z.metrics.storeErrors.Inc(); !failing {
			log.Errorf("%s: cannot use etcd at %v, so drains are refused until it is back: %v", z.Origin, config.Endpoints, err)
		}
		if failing = true; !sleep(ctx, redialPause) {
			return
		}
	}
}

func (z *Zone) setEtcd(etcd *store.Etcd) {
	z.replica.etcd.Store(etcd)
	z.mu.Lock()
	defer z.mu.Unlock()
	z.table.SetConnected(etcd != nil, time.Now())
}

// follow reads all, then sends and takes changes. It returns nil to read all again.
func (z *Zone) follow(ctx context.Context, etcd *store.Etcd, synced func()) error {
	var watcher sync.WaitGroup
	defer watcher.Wait()
	ctx, fail := context.WithCancelCause(ctx)
	defer fail(nil)

	items, next, err := etcd.List(ctx)
	if err != nil {
		return err
	}
	z.take(z.withAbsent(items))
	// An etcd that is full can still be read. Counting that as a return would
	// start the leases again and again.
	if err := z.share(ctx, etcd); err != nil {
		return err
	}
	z.setEtcd(etcd)
	synced()
	watcher.Go(func() {
		items, err := next()
		for ; err == nil; items, err = next() {
			z.take(items)
		}
		fail(err)
	})

	share, ping := time.NewTicker(shareInterval), time.NewTicker(pingInterval)
	defer share.Stop()
	defer ping.Stop()
	for err == nil {
		select {
		case <-share.C:
			err = z.share(ctx, etcd)
		case <-ping.C:
			err = etcd.Ping(ctx)
		case <-z.replica.resync:
			return nil
		case <-ctx.Done():
			err = context.Cause(ctx)
		}
	}
	return err
}

func (z *Zone) share(ctx context.Context, etcd *store.Etcd) error {
	return z.writeBehind(&z.pending.etcd, func(items []live.Item) error { return etcd.Save(ctx, items) })
}

// withAbsent adds an empty item for each entry that we hold and etcd lacks.
func (z *Zone) withAbsent(items []live.Item) []live.Item {
	listed := idSet{}
	listed.addAll(items)
	z.mu.Lock()
	defer z.mu.Unlock()
	for _, item := range z.table.Items() {
		if _, ok := listed[item.ID]; !ok {
			items = append(items, live.Item{ID: item.ID})
		}
	}
	return items
}

// take merges what etcd has. Where ours is newer it is written back, so writes
// that cross still end on the newest.
func (z *Zone) take(items []live.Item) {
	z.mu.Lock()
	defer z.mu.Unlock()
	z.table.Merge(items, true, time.Now())
	for _, item := range items {
		if z.table.Entry(item.ID).Newer(item.Entry) {
			z.pending.etcd.add(item.ID)
		}
	}
}
