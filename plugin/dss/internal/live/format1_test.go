package live

import (
	"testing"
	"time"

	"github.com/coredns-dss/dss/plugin/dss/internal/facts"
	"github.com/coredns-dss/dss/plugin/dss/internal/policy"
	"github.com/coredns-dss/dss/plugin/pkg/record"
)

func oldItem(n int, port uint16, kind facts.Kind, entry facts.Entry) facts.Item {
	id := recordID(n)
	id.Service.Port = port
	return facts.Item{ID: facts.ID{RecordID: id, Kind: kind}, Entry: &entry}
}

func clustered(p *policy.Policy) { p.Clustered = true }

func TestFormat1EntriesKeepTheirMeaningAndThenLast(t *testing.T) {
	f := newFixture(t, 0, "", nil)
	f.names = nil
	f.Merge([]facts.Item{
		oldItem(1, 80, facts.Drain, facts.Entry{Version: 5, Drained: true}),
		oldItem(1, 443, facts.Drain, facts.Entry{Version: 5, Drained: true}),
		oldItem(2, 80, facts.Drain, facts.Entry{Version: 6, Drained: true}), // one service of two
		oldItem(3, 80, facts.Report, facts.Entry{Version: 7, Lease: 30, Expired: true}),
		oldItem(4, 79, facts.Drain, facts.Entry{Version: 8, Drained: true}), // the upgrade came with an edit
	}, true, f.now)
	f.edit(mirrorLines("w", 80, 1, 2, 3, 4, 5) + secondService(1, 2))
	f.want("2 5 | 2:5/drained 5:5 2:5")
	f.restart(mirrorLines("w", 81, 1, 2, 3, 4, 5))
	f.answers(owner, "2 5")

	f.Merge([]facts.Item{oldItem(1, 81, facts.Drain, facts.Entry{Version: 9})}, true, f.now)
	f.restart(mirrorLines("w", 82, 1, 2, 3, 4, 5))
	f.answers(owner, "1 2 5")
}

func TestOldServersFindEachDrainInTheirOwnEntries(t *testing.T) {
	f := newFixture(t, 2, mirrorLines("x", 80, 1), clustered)
	oldView := func(port uint16) bool { return f.Entry(oldItem(1, port, facts.Drain, facts.Entry{}).ID).Drains() }
	if items := f.sendWhole("ops.", policy.EveryName, 1, record.Drained, 0); len(items) != 3 || !oldView(80) {
		t.Errorf("a zone's drain was stored as %v", items)
	}
	f.edit(mirrorLines("w", 81, 1, 2))
	if !oldView(81) {
		t.Error("a new record has no copy")
	}

	// An old server cannot refuse this.
	undrain := oldItem(1, 81, facts.Drain, facts.Entry{Version: f.now.Add(time.Second).UnixNano()})
	f.Merge([]facts.Item{undrain}, true, f.now)
	f.answers(owner, "2")
	if !oldView(81) || !f.Entry(undrain.ID).Newer(undrain.Entry) {
		t.Error("the old server is not put right")
	}

	f.sendWhole("ops.", policy.EveryName, 1, 0, 0)
	f.edit(mirrorLines("w", 80, 1, 2))
	f.answers(owner, "1 2")
	if oldView(80) {
		t.Error("a record that came back has its old copy")
	}
}

func TestAnOldServerThatLacksAnEditStillDrainsTheAddress(t *testing.T) {
	f := newFixture(t, 3, "", clustered)
	f.edit(mirrorLines("w", 80, 1, 2, 3) + secondService(1, 2))
	f.Merge([]facts.Item{oldItem(1, 80, facts.Drain, facts.Entry{Version: 5, Drained: true})}, true, f.now)
	f.pass(pushTime)
	f.Merge([]facts.Item{oldItem(2, 80, facts.Drain, facts.Entry{Version: 6, Drained: true})}, true, f.now)
	f.answers(owner, "2 3")

	// The copy of an earlier undrain says nothing of which records the old server has.
	f.send("ops.", 3, 0, 0)
	f.Merge([]facts.Item{oldItem(3, 79, facts.Drain, facts.Entry{Version: f.now.UnixNano() + 1, Drained: true})}, true, f.now)
	f.answers(owner, "2")
}
