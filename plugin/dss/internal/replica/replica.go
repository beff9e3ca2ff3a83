// Package replica keeps a zone's live table in step with etcd. Queries never wait for it.
package replica

import (
	"context"
	"errors"
	"reflect"
	"sync"
	"sync/atomic"
	"time"

	clog "github.com/coredns/coredns/plugin/pkg/log"

	"github.com/coredns-dss/dss/plugin/dss/internal/live"
	"github.com/coredns-dss/dss/plugin/dss/internal/state"
	"github.com/coredns-dss/dss/plugin/dss/internal/store"
	"github.com/coredns-dss/dss/plugin/internal/lifecycle"
)

// firstSyncWait keeps a starting server from handing out drained mirrors.
const firstSyncWait = 3 * time.Second

var (
	log            = clog.NewWithPlugin("dss")
	errUnreachable = errors.New("etcd is unreachable")
)

// Config says how to take part in a cluster. Without endpoints there is none.
type Config struct {
	store.EtcdConfig
	Server string // this server's name
}

// Replica is one zone's part in a cluster. Configure is for one goroutine at a time.
type Replica struct {
	origin string
	state  *state.State
	failed func()        // counts a failure
	resync chan struct{} // asks for all to be read again

	config  Config
	tasks   lifecycle.Tasks
	backlog *state.Backlog

	enabled atomic.Bool
	etcd    atomic.Pointer[store.Etcd] // nil while it is unreachable
}

// New returns a replica that is in no cluster.
func New(origin string, s *state.State, failed func()) *Replica {
	return &Replica{origin: origin, state: s, failed: failed, resync: make(chan struct{}, 1)}
}

// Configure joins a cluster, changes to another, or with the zero Config leaves it.
func (r *Replica) Configure(config Config) {
	if reflect.DeepEqual(r.config, config) {
		return
	}
	r.leave()
	r.config = config
	r.enabled.Store(len(config.Endpoints) > 0)
	if !r.enabled.Load() {
		return
	}
	r.state.With(func(table *live.Table) { table.Join(config.Server) })
	r.backlog = r.state.SharedBacklog()

	tried := make(chan struct{})
	r.tasks.Go(func(ctx context.Context) { r.replicate(ctx, config.EtcdConfig, sync.OnceFunc(func() { close(tried) })) })
	select {
	case <-tried:
	case <-time.After(firstSyncWait):
	}
}

func (r *Replica) leave() {
	if !r.enabled.Load() {
		return
	}
	if etcd := r.etcd.Load(); etcd != nil {
		_ = r.share(context.Background(), etcd) // the last reports; the state file has them too
	}
	r.tasks.Stop()
	r.backlog.Close()
	r.state.With(func(table *live.Table) { table.Join("") })
}

// Status reports whether the zone is shared through etcd, and whether that can be reached.
func (r *Replica) Status() (enabled, connected bool) {
	return r.enabled.Load(), r.etcd.Load() != nil
}

// Resync reads all again, since a new zone or policy may take or defend other entries.
func (r *Replica) Resync() {
	select {
	case r.resync <- struct{}{}:
	default:
	}
}

// Fetch brings some entries up to date: another server may have taken a message
// that we have not heard of yet. Outside a cluster it does nothing.
func (r *Replica) Fetch(ctx context.Context, ids []live.ID) error {
	return r.withEtcd(func(etcd *store.Etcd) error {
		latest, err := etcd.Get(ctx, ids)
		if err == nil {
			r.state.With(func(table *live.Table) { table.Merge(latest, true, time.Now()) })
		}
		return err
	})
}

// Store returns once the cluster has the items. Outside one it does nothing.
func (r *Replica) Store(ctx context.Context, items []live.Item) error {
	return r.withEtcd(func(etcd *store.Etcd) error { return etcd.Save(ctx, items) })
}

func (r *Replica) withEtcd(use func(*store.Etcd) error) error {
	if !r.enabled.Load() {
		return nil
	}
	etcd := r.etcd.Load()
	if etcd == nil {
		return errUnreachable
	}
	if err := use(etcd); err != nil {
		return errors.Join(errUnreachable, err)
	}
	return nil
}
