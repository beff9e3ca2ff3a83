package fastest

import (
	"testing"
	"time"
)

func TestAClientsPriceFollowsTheLoadsThatItSees(t *testing.T) {
	address := mirrorAddress(0)[0]
	for pause, want := range map[time.Duration]time.Duration{10 * time.Second: 17, time.Minute: 26, 14 * time.Minute: 26, 15 * time.Minute: 120} {
		var prices ClientPrices
		start := time.Unix(1e9, 0)
		prices.See([]AddressLoad{{address, 128}}, start)
		prices.See([]AddressLoad{{address, 230}}, start.Add(pause))
		if got := prices.WithPrice(address, 1).Round(time.Millisecond); got != want*time.Millisecond {
			t.Errorf("seen again after %s: %s", pause, got)
		}
	}
}
