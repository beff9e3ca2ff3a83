package store

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/coredns/coredns/plugin/pkg/tls"
	"go.etcd.io/etcd/api/v3/mvccpb"
	clientv3 "go.etcd.io/etcd/client/v3"
	"go.uber.org/zap"

	"github.com/coredns-dss/dss/plugin/dss/internal/live"
)

const (
	// etcdWait is short of how long a sender waits for its drain's reply.
	etcdWait = 1500 * time.Millisecond
	// listWait is for reading a whole zone's state.
	listWait = 10 * time.Second
	// maxTxnOps is etcd's default limit.
	maxTxnOps = 128
)

// EtcdConfig says how to reach etcd. Without Endpoints there is none.
type EtcdConfig struct {
	Endpoints      []string
	TLS            []string // the arguments of CoreDNS's tls options
	User, Password string
	Prefix         string
}

// Etcd is a connection to etcd, for one zone.
type Etcd struct {
	client     *clientv3.Client
	versionKey string
	prefix     string
}

// DialEtcd connects, and checks the format version.
func DialEtcd(ctx context.Context, config EtcdConfig, origin string) (*Etcd, error) {
	options := clientv3.Config{
		Endpoints: config.Endpoints, Username: config.User, Password: config.Password,
		DialTimeout: etcdWait, Context: ctx, Logger: zap.NewNop(),
	}
	var err error
	if len(config.TLS) > 0 {
		if options.TLS, err = tls.NewTLSConfigFromArgs(config.TLS...); err != nil {
			return nil, err
		}
	}
	root := strings.TrimSuffix(config.Prefix, "/")
	e := &Etcd{versionKey: root + "/format", prefix: root + "/zones/" + url.PathEscape(origin) + "/"}
	if e.client, err = clientv3.New(options); err != nil {
		return nil, err
	}
	if err := e.Ping(ctx); err != nil {
		e.Close()
		return nil, err
	}
	return e, nil
}

// Close ends the connection.
func (e *Etcd) Close() { _ = e.client.Close() }

// Ping fails unless a quorum answers and the format is one that we read.
func (e *Etcd) Ping(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, etcdWait)
	defer cancel()
	reply, err := e.client.Get(ctx, e.versionKey)
	if err != nil {
		return err
	}
	if len(reply.Kvs) == 0 {
		absent := clientv3.Compare(clientv3.CreateRevision(e.versionKey), "=", 0)
		_, err = e.client.Txn(ctx).If(absent).Then(clientv3.OpPut(e.versionKey, strconv.Itoa(etcdFormat))).Commit()
		return err
	}
	if err := checkVersion(string(reply.Kvs[0].Value), etcdFormat); err != nil {
		return fmt.Errorf("%s: %w", e.versionKey, err)
	}
	return nil
}

// List returns the zone's items, and a function that waits for the next
// changes. A deleted item has no entry.
func (e *Etcd) List(ctx context.Context) (items []live.Item, next func() ([]live.Item, error), err error) {
	listing, cancel := context.WithTimeout(ctx, listWait)
	defer cancel()
	reply, err := e.client.Get(listing, e.prefix, clientv3.WithPrefix())
	if err != nil {
		return nil, nil, err
	}
	watch := e.client.Watch(clientv3.WithRequireLeader(ctx), e.prefix, clientv3.WithPrefix(), clientv3.WithRev(reply.Header.Revision+1))
	return e.decode(nil, reply.Kvs...), func() ([]live.Item, error) {
		batch, ok := <-watch
		if !ok {
			return nil, errors.New("the watch ended")
		}
		var items []live.Item
		for _, event := range batch.Events {
			items = e.decode(items, event.Kv)
		}
		return items, batch.Err()
	}, nil
}

func (e *Etcd) decode(items []live.Item, pairs ...*mvccpb.KeyValue) []live.Item {
	for _, pair := range pairs {
		key := strings.TrimPrefix(string(pair.Key), e.prefix)
		item, err := decodeItem(key, pair.Value)
		if pair.CreateRevision == 0 { // deleted
			item.ID, err = decodeID(key)
		}
		if err != nil {
			log.Warningf("etcd: ignored under %s: %v", e.prefix, err)
			continue
		}
		items = append(items, item)
	}
	return items
}

// Get returns those of the items that exist.
func (e *Etcd) Get(ctx context.Context, ids []live.ID) ([]live.Item, error) {
	ops := make([]clientv3.Op, len(ids))
	for i, id := range ids {
		ops[i] = clientv3.OpGet(e.prefix + encodeID(id))
	}
	var items []live.Item
	err := e.commit(ctx, ops, func(reply *clientv3.TxnResponse) {
		for _, r := range reply.Responses {
			items = e.decode(items, r.GetResponseRange().GetKvs()...)
		}
	})
	return items, err
}

// Save writes items, and deletes those without an entry.
func (e *Etcd) Save(ctx context.Context, items []live.Item) error {
	ops := make([]clientv3.Op, len(items))
	for i, item := range items {
		value, err := json.Marshal(item.Entry)
		if err != nil {
			return err
		}
		key := e.prefix + encodeID(item.ID)
		ops[i] = clientv3.OpPut(key, string(value))
		if item.Entry == nil {
			ops[i] = clientv3.OpDelete(key)
		}
	}
	return e.commit(ctx, ops, func(*clientv3.TxnResponse) {})
}

func (e *Etcd) commit(ctx context.Context, ops []clientv3.Op, read func(*clientv3.TxnResponse)) error {
	for chunk := range slices.Chunk(ops, maxTxnOps) {
		ctx, cancel := context.WithTimeout(ctx, etcdWait)
		reply, err := e.client.Txn(ctx).Then(chunk...).Commit()
		cancel()
		if err != nil {
			return err
		}
		read(reply)
	}
	return nil
}
