package live

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/coredns-dss/dss/plugin/dss/internal/health"
	"github.com/coredns-dss/dss/plugin/dss/internal/policy"
	"github.com/coredns-dss/dss/plugin/pkg/record"
)

func TestInALargeZoneLoadsArriveInTurnAndStatesAtOnce(t *testing.T) {
	const names = 2*namesAtOnce + 1
	var lines strings.Builder
	for n := range names - 1 {
		lines.WriteString(mirrorLines(fmt.Sprint("n", n), 80, 1, 2))
	}
	f := newFixture(t, 2, lines.String(), unchecked)
	report := func(name string, load uint8, flags record.Flags) {
		t.Helper()
		if _, err := f.apply("agent.", name, record.DSS{Address: address(1), Load: load, Flags: flags}, time.Minute); err != nil {
			t.Fatal(err)
		}
	}
	want := func(load uint8, state health.State, count int) {
		t.Helper()
		got := 0
		for _, n := range f.names {
			if m := n.Answer().Mirrors[0]; m.Load == load && m.State() == state {
				got++
			}
		}
		if got != count {
			t.Fatalf("%d names have LOAD %d and are %s, want %d", got, load, state, count)
		}
	}
	report(policy.EveryName, 10, 0)
	want(10, health.StateUp, names)

	report(policy.EveryName, 20, 0)
	report(policy.EveryName, 30, 0)
	for _, count := range []int{0, namesAtOnce, 2 * namesAtOnce, names} {
		want(30, health.StateUp, count)
		f.pass(time.Millisecond)
	}
	report(policy.EveryName, 30, 0)
	if len(f.queued) != 0 {
		t.Error("the same LOAD made work")
	}

	report(policy.EveryName, 40, 0)
	report(policy.EveryName, 50, record.Down)
	want(50, health.StateDown, names)
	report(policy.EveryName, 60, 0)
	want(60, health.StateUp, names)

	report(owner, 70, record.Down)
	report(policy.EveryName, 80, 0)
	want(80, health.StateUp, names)

	report(policy.EveryName, 90, 0)
	f.edit(mirrorLines("w", 80, 1, 2) + lines.String())
	want(90, health.StateUp, names)
	f.pass(2 * time.Minute)
	want(90, health.StateDown, names)
}
