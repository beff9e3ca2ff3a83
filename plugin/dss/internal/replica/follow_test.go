package replica

import (
	"fmt"
	"net/netip"
	"slices"
	"testing"

	"github.com/coredns-dss/dss/plugin/dss/internal/live"
	"github.com/coredns-dss/dss/plugin/dss/internal/state"
)

func item(n byte, kind live.Kind, version int64) live.Item {
	id := live.WideID(live.EveryName, netip.AddrFrom4([4]byte{192, 0, 2, n}), kind)
	return live.Item{ID: id, Entry: &live.Entry{Version: version}}
}

func TestWhatEtcdLacksOrHasOlderIsWrittenBack(t *testing.T) {
	r := New("test.", state.New(func(state.Pending) {}), nil)
	r.backlog = r.state.SharedBacklog()
	r.take([]live.Item{item(1, live.Drain, 5), item(2, live.Drain, 5), item(3, live.Drain, 5), item(4, live.Failure, 5)})
	r.take(r.withMissing([]live.Item{item(1, live.Drain, 4), item(2, live.Drain, 6)}))

	var written []string
	_ = r.backlog.Write(func(items []live.Item) error {
		for _, item := range items {
			written = append(written, fmt.Sprint(item.Address, "@", item.Version))
		}
		return nil
	})
	slices.Sort(written)
	if got := fmt.Sprint(written); got != "[192.0.2.1@5 192.0.2.3@5]" {
		t.Errorf("got %s", got)
	}
}
