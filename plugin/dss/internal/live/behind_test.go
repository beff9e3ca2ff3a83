package live

import (
	"fmt"
	"strings"
	"testing"
	"time"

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
	want := func(load uint8, state State, count int) {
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
	report(EveryName, 10, 0)
	want(10, StateUp, names)

	report(EveryName, 20, 0)
	report(EveryName, 30, 0)
	for _, count := range []int{0, namesAtOnce, 2 * namesAtOnce, names} {
		want(30, StateUp, count)
		f.pass(time.Millisecond)
	}
	report(EveryName, 30, 0)
	if len(f.behind) != 0 {
		t.Error("the same LOAD made work")
	}

	report(EveryName, 40, 0)
	report(EveryName, 50, record.Down)
	want(50, StateDown, names)
	report(EveryName, 60, 0)
	want(60, StateUp, names)

	report(owner, 70, record.Down)
	report(EveryName, 80, 0)
	want(80, StateUp, names)

	report(EveryName, 90, 0)
	f.edit(mirrorLines("w", 80, 1, 2) + lines.String())
	want(90, StateUp, names)
	f.pass(2 * time.Minute)
	want(90, StateDown, names)
}
