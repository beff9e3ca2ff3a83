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

func TestAPriceStartsHighAndMovesFasterTheFartherOffItIs(t *testing.T) {
	afterAMinute := func(load uint8) Price {
		m := NewAtomicPrice(0)
		for range 60 {
			m.Follow(load, time.Second)
		}
		return m.Price()
	}
	if got := NewAtomicPrice(0).Price(); got != 60 {
		t.Errorf("an idle mirror starts at %.1f", got)
	}
	if idle, settled, full := afterAMinute(0), afterAMinute(184), afterAMinute(255); idle > 50 || math.Abs(float64(settled-60)) > 1 || full < 200 {
		t.Errorf("after a minute: %.1f if idle, %.1f at the load that it stands for, %.1f if full", idle, settled, full)
	}
}
