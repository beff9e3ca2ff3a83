package fastest

import (
	"math"
	"testing"
	"time"
)

func TestServersWithOtherPricesComeToAgree(t *testing.T) {
	for _, load := range []uint8{0, 128, 204, 235} {
		var low, high AtomicPrice
		high.Set(maxPrice)
		for range 15 * 3600 {
			low.Follow(load, time.Second)
			high.Follow(load, time.Second)
		}
		if math.Abs(float64(high.Price()-low.Price())) > 0.02*float64(high.Price())+0.01 || load <= 204 && math.Abs(float64(low.Price()-FirstPrice(load))) > 1 {
			t.Errorf("at LOAD %d: %.1f and %.1f, and %.1f for a new one", load, low.Price(), high.Price(), FirstPrice(load))
		}
	}
}

func TestAPriceStartsAtItsLoadAndFollowsIt(t *testing.T) {
	for _, c := range []struct {
		first, then uint8
		minutes     int
		want        Price
	}{{0, 0, 0, 0}, {184, 184, 1, 59}, {255, 255, 0, 120}, {184, 255, 1, 84}, {184, 0, 1, 50}, {255, 255, 600, 1000}} {
		m := NewAtomicPrice(FirstPrice(c.first))
		for range 60 * c.minutes {
			m.Follow(c.then, time.Second)
		}
		if math.Abs(float64(m.Price()-c.want)) > 1 {
			t.Errorf("%+v: got %.1f", c, m.Price())
		}
	}
}

func TestTheSurchargeGrowsFromHalfLoad(t *testing.T) {
	for load, want := range map[uint8]float64{128: 0, 192: 38, 255: 150} {
		if m := (Mirror{Load: load}); math.Round(m.Cost()) != want {
			t.Errorf("at LOAD %d: %.1f ms", load, m.Cost())
		}
	}
}
