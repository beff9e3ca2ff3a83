package live

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/coredns-dss/dss/plugin/dss/internal/facts"
	"github.com/coredns-dss/dss/plugin/dss/internal/policy"
	"github.com/coredns-dss/dss/plugin/pkg/record"
)

const (
	day   = 24 * time.Hour
	other = "x.test."
)

// secondService makes port 443 the default record of some mirrors.
func secondService(mirrors ...int) (text string) {
	for _, n := range mirrors {
		text += " DSS " + address(n).String() + " 0 5 0 0 0 TCP 443\n"
	}
	return text
}

func TestDrainedAndDeadStaySoThroughEdits(t *testing.T) {
	all := mirrorLines("w", 80, 1, 2, 3, 4, 5)
	for why, edits := range map[string][]string{
		"another port":     {mirrorLines("w", 81, 1, 2, 3, 4, 5)},
		"and back":         {mirrorLines("w", 81, 1, 2, 3, 4, 5), all},
		"a second service": {all + secondService(1, 2, 3, 4)},
		"gone and back":    {mirrorLines("w", 80, 5), all},
		"the name too":     {"", mirrorLines("w", 82, 1, 2, 3, 4, 5)},
	} {
		for how, load := range map[string]func(*fixture, string){"reload": (*fixture).edit, "restart": (*fixture).restart} {
			t.Run(why+" by "+how, func(t *testing.T) {
				f := newFixture(t, 5, "", nil)
				f.send("ops.", 1, 0, record.Drained)
				f.send("agent.", 2, 0, 0)
				f.send("agent.", 3, 0, record.Down)
				f.SetCheck(recordID(4), refused, f.now)
				f.pass(time.Minute)
				for _, lines := range edits {
					load(f, lines)
					f.pass(29 * day)
				}
				f.answers(owner, "5")

				f.sendWhole("ops.", owner, 1, 0, 0)
				f.sendWhole("agent.", owner, 2, 0, time.Hour)
				f.sendWhole("agent.", owner, 3, 0, time.Hour)
				for _, d := range f.names[owner].recordsOf(address(4)) {
					f.SetCheck(facts.RecordID{Name: owner, Address: d.Address, Service: d.Service}, passing, f.now)
				}
				load(f, all)
				f.answers(owner, "1 2 3 4 5")
			})
		}
	}
}

func TestARunningLeaseOutlastsAnEditAndStillEnds(t *testing.T) {
	f := newFixture(t, 2, "", nil)
	f.send("agent.", 1, 9, 0)
	f.edit(mirrorLines("w", 81, 1, 2))
	f.want("1 2 | 1:9 2:5")
	f.pass(time.Minute)
	f.want("2 | 2:5")
}

func TestDeathGoesWithTheOptionThatGaveIt(t *testing.T) {
	f := newFixture(t, 3, "", nil)
	f.send("agent.", 1, 0, record.Down)
	f.SetCheck(recordID(2), refused, f.now)
	before := f.policy
	f.policy.Checks = nil
	f.edit(mirrorLines("w", 80, 1, 2, 3))
	f.answers(owner, "2 3")
	f.policy.Agents = nil
	f.edit(mirrorLines("w", 80, 1, 2, 3))
	f.policy = before
	f.edit(mirrorLines("w", 80, 1, 2, 3))
	f.answers(owner, "1 2 3")
}

func TestAnUpdateForSomeServicesSpeaksForNoOthers(t *testing.T) {
	f := newFixture(t, 3, "", nil)
	f.send("agent.", 1, 9, 0) // all that the address has so far
	lines := mirrorLines("w", 80, 1, 2, 3) + secondService(1, 2)
	f.edit(lines)
	f.send("ops.", 2, 0, record.Drained)
	for range 3 {
		f.pass(20 * time.Second)
		f.send("agent.", 1, 8, 0)
	}
	f.want("1 2 3 | 1:8 2:5/drained 3:5 1:5 2:5")
	f.restart(strings.ReplaceAll(lines, "TCP 80", "TCP 81"))
	f.want("1 2 3 | 1:5 2:5 3:5 1:5 2:5")
}

func TestAZonesDrainCoversLaterNamesAndOnlyItsOwnUndrainEndsIt(t *testing.T) {
	f := newFixture(t, 2, "", nil)
	f.send("ops.", 1, 0, record.Drained)
	f.sendWhole("ops.", policy.EveryName, 1, record.Drained, 0)
	f.restart(mirrorLines("w", 80, 1, 2) + mirrorLines("x", 25, 1, 3))
	f.answers(other, "3")
	if _, err := f.try("ops.", 1, 0, 0); err == nil || !strings.Contains(err.Error(), "undrain --zone") {
		t.Errorf("undraining one name gave %v", err)
	}
	f.sendWhole("ops.", policy.EveryName, 2, record.Drained, 0)
	if len(f.notices) != 1 || !strings.HasPrefix(f.notices[0], "w.test. has no mirror up") {
		t.Errorf("the last drain gave %q", f.notices)
	}
	f.sendWhole("ops.", policy.EveryName, 1, 0, 0)
	f.answers(owner, "1")
	f.answers(other, "1 3")
}

func TestAZonesReportIsOneEntryForAllNames(t *testing.T) {
	f := newFixture(t, 2, mirrorLines("x", 25, 1, 3), nil)
	if items := f.sendWhole("agent.", policy.EveryName, 1, 0, time.Minute); len(items) != 1 {
		t.Errorf("it made %v", items)
	}
	f.want("1 2 | 1:9 2:5")
	f.pass(time.Minute)
	f.edit(mirrorLines("w", 80, 1, 2) + mirrorLines("x", 25, 1, 3) + mirrorLines("y", 25, 1, 4))
	f.answers(other, "3")
	f.answers("y.test.", "4")
	f.send("agent.", 1, 7, 0)
	f.answers(owner, "1 2")
	f.answers(other, "3")
}

func TestADrainIsDroppedThirtyDaysAfterItsAddressLeftTheZone(t *testing.T) {
	f := newFixture(t, 3, "", nil)
	f.send("ops.", 1, 0, record.Drained)
	f.send("ops.", 2, 0, record.Drained)
	f.send("agent.", 2, 0, 0)
	f.pass(90 * day)
	away := mirrorLines("w", 80, 3) + mirrorLines("x", 80, 1)
	f.edit(away)
	drain := facts.WideID(owner, address(2), facts.Drain)
	if !f.Defends(drain, f.now) || f.Defends(drain, f.now.Add(2*day)) {
		t.Error("a drain should be written back for a day, and no longer")
	}
	f.pass(29 * day)
	f.restart(away)
	if f.pass(day - time.Hour); f.Entry(drain) == nil {
		t.Fatal("it went early")
	}
	f.pass(time.Hour)
	if left := slices.IndexFunc(f.Items(), func(i facts.Item) bool { return i.Address == address(2) }); left >= 0 || f.logged("its drain is dropped") != 1 {
		t.Errorf("held: %v; log: %q", f.Items(), f.log)
	}
	f.edit(mirrorLines("w", 80, 1, 2, 3))
	f.answers(owner, "2 3")
}

func TestAnAddressIsDeadOnceAllItsLeasesHaveEnded(t *testing.T) {
	f := newFixture(t, 2, secondService(1), nil)
	f.sendWhole("agent.", policy.EveryName, 1, 0, time.Second)
	f.pass(time.Minute)
	f.send("agent.", 1, 0, 0) // not for its default record
	f.answers(owner, "1 2")
	f.pass(time.Minute)
	f.answers(owner, "2")
}
