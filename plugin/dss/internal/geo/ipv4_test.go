package geo

import (
	"math/rand/v2"
	"net/netip"
	"testing"

	"github.com/coredns-dss/dss/test/geodb"
)

func TestTheTableSaysWhatTheTreeSays(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	address := func() netip.Addr {
		return netip.AddrFrom4([4]byte{byte(random.IntN(3) * 127), byte(random.IntN(4)), byte(random.Uint32()), byte(random.IntN(2) * random.IntN(256))})
	}
	for _, version := range []int{4, 6} {
		var entries []geodb.Entry
		for bits := 6; bits <= 32; bits++ {
			for range bits * bits / 16 {
				entries = append(entries, geodb.City(netip.PrefixFrom(address(), bits).Masked().String(), float64(1+random.IntN(80)), 1))
			}
		}
		db, err := parse(geodb.Bytes(t, version, entries...))
		if err != nil {
			t.Fatal(err)
		}
		inTable := 0
		for range 20000 {
			a := address()
			got, gotBits := db.lookup(a)
			if want, wantBits := db.lookUpInTree(a); got != want || gotBits != wantBits {
				t.Fatalf("%s: got %v/%d, want %v/%d", a, got, gotBits, want, wantBits)
			}
			if _, ok := db.ipv4.find(a); ok {
				inTable++
			}
		}
		if inTable < 15000 {
			t.Errorf("the table had only %d", inTable)
		}
	}
}
