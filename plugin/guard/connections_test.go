package guard

import (
	"fmt"
	"slices"
	"testing"
)

func TestTheConnectionThatHasBeenIdleLongestMakesRoom(t *testing.T) {
	var table connections
	var all []*connection
	open := func(most int, wantClosed ...int) {
		t.Helper()
		all = append(all, new(connection))
		var closed []int
		for _, c := range table.add(all[len(all)-1], most) {
			closed = append(closed, slices.Index(all, c))
			table.noteProgress(c) // its goroutine may not know yet
			table.trust(c)
			table.remove(c)
		}
		if fmt.Sprint(closed) != fmt.Sprint(wantClosed) {
			t.Fatalf("connection %d closed %v, want %v", len(all)-1, closed, wantClosed)
		}
	}
	for range 4 {
		open(4)
	}
	table.noteProgress(all[0])
	open(4, 1)
	table.trust(all[2])
	table.trust(all[3])
	open(4, 0)
	open(4, 4)
	table.trust(all[5]) // which is one more than half
	open(4, 2)
	table.remove(all[6])
	open(4)
	open(1, 3, 5, 7, 8) // a reload has lowered the cap
}
