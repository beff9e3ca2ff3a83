package shard

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/coredns/caddy"
)

var million = sync.OnceValue(func() []uint64 {
	hashes := make([]uint64, 1e6)
	for i := range hashes {
		hashes[i] = hashName(fmt.Sprintf("host%d.example.com.", i))
	}
	return hashes
})

func addresses(n int) []string {
	var list []string
	for i := range n {
		list = append(list, fmt.Sprintf("192.0.2.%d:53", 10+i))
	}
	return list
}

func eachPolicy(t *testing.T, run func(t *testing.T, rendezvous bool)) {
	for name, rendezvous := range map[string]bool{"two_level": false, "rendezvous": true} {
		t.Run(name, func(t *testing.T) { t.Parallel(); run(t, rendezvous) })
	}
}

func worstDeviation(counts []int, dead int) (worst float64) {
	if dead >= 0 {
		counts = slices.Delete(slices.Clone(counts), dead, dead+1)
	}
	for _, count := range counts {
		worst = max(worst, math.Abs(float64(count*len(counts))/1e6-1))
	}
	return worst
}

func TestSharesAreEvenWithAnyOneNodeDead(t *testing.T) {
	eachPolicy(t, func(t *testing.T, rendezvous bool) {
		var worstWhole, worstDead float64
		for n := 3; n <= 16; n++ {
			whole := newTable(addresses(n), rendezvous)
			own, inherited, tables := make([]int, n), make([][]int, n), make([]*table, n)
			for dead := range n {
				inherited[dead], tables[dead] = make([]int, n), whole.withDead(1<<dead)
			}
			for _, hash := range million() {
				node := whole.choose(hash, 0)
				own[node]++
				inherited[node][tables[node].choose(hash, 1<<node)]++
			}
			worstWhole = max(worstWhole, worstDeviation(own, -1))
			for dead, counts := range inherited {
				for i := range counts {
					counts[i] += own[i]
				}
				worstDead = max(worstDead, worstDeviation(counts, dead))
			}
		}
		if t.Logf("worst share: %.2f%% off, and %.2f%% with one dead", 100*worstWhole, 100*worstDead); worstWhole > 0.03 || worstDead > 0.05 {
			t.Fail()
		}
	})
}

// moved returns the percentage of names that change node, and of those whose node is alive.
func moved(before, after *table) (all, needless float64) {
	for _, hash := range million() {
		if was := before.choose(hash, before.dead); was != after.choose(hash, after.dead) {
			if all++; !after.dead.has(was) {
				needless++
			}
		}
	}
	return all / 1e4, needless / 1e4
}

func TestOnlyADeadNodesNamesMove(t *testing.T) {
	eachPolicy(t, func(t *testing.T, rendezvous bool) {
		for _, n := range []int{4, 8, 16} {
			whole := newTable(addresses(n), rendezvous)
			one := whole.withDead(0b010)
			first, needless := moved(whole, one)
			back, _ := moved(whole, one.withDead(0))
			second, reshuffled := moved(one, one.withDead(0b110))
			added, _ := moved(whole, newTable(addresses(n+1), rendezvous))
			t.Logf("%d nodes: one fails %.1f%%, a second fails %.1f%%, one is added %.1f%%", n, first, second, added)
			if needless > 0 || back > 0 || rendezvous && (reshuffled > 0 || added > 102/float64(n+1)) {
				t.Errorf("%d nodes: %g%% moved needlessly, %g%% did not return", n, needless, back)
			}
			for _, hash := range million()[:1000] {
				if whole.choose(hash, one.dead) != one.choose(hash, one.dead) {
					t.Fatal("a retry goes elsewhere than the name does once the node is known to be dead")
				}
			}
		}
	})
}

func TestVectors(t *testing.T) {
	names := []string{".", "example.com.", "www.example.com.", "a.test.", "b.test.", "c.test.", "d.test.", `x\.y.test.`}
	for policy, want := range map[string]string{"two_level": "4132413344424224", "rendezvous": "4133331242424242"} {
		for _, to := range []string{"192.0.2.1 192.0.2.2 192.0.2.3 2001:db8::4", "[2001:DB8:0::4]:53 dns://192.0.2.3 192.0.2.1:53 192.0.2.2"} {
			c := caddy.NewTestController("dns", "shard . "+to+" {\npolicy "+policy+"\n}")
			c.Next()
			nodes, _, err := parseStanza(c)
			if err != nil {
				t.Fatal(err)
			}
			var got string
			for _, dead := range []nodeSet{0, 0b0101} {
				for _, name := range names {
					got += fmt.Sprint(nodes.table.Load().choose(hashName(strings.ToUpper(name)), dead) + 1)
				}
			}
			if got != want {
				t.Errorf("%s, %s: got %s, want %s", policy, to, got, want)
			}
		}
	}
}

func TestChoosingAllocatesNothing(t *testing.T) {
	for _, rendezvous := range []bool{false, true} {
		table := newTable(addresses(16), rendezvous).withDead(0xfff0)
		if n := testing.AllocsPerRun(100, func() { table.choose(hashName("WWW.Example.com."), table.dead) }); n != 0 {
			t.Errorf("%v allocations", n)
		}
	}
}

func BenchmarkChoose(b *testing.B) {
	names := []string{"www.example.com.", "Static.CDN.images.example.org.", "a.test.", "mail.example.net."}
	for _, rendezvous := range []bool{false, true} {
		table := newTable(addresses(16), rendezvous).withDead(1)
		b.Run(fmt.Sprint("rendezvous=", rendezvous), func(b *testing.B) {
			for i := 0; b.Loop(); i++ {
				table.choose(hashName(names[i%len(names)]), table.dead)
			}
		})
	}
}
