package live

import (
	"math"
	"net/netip"
	"time"

	"github.com/coredns-dss/dss/internal/fastest"
)

const (
	// priceSlack is how far a price may drift from the stored one, as a share of it, and in milliseconds.
	priceSlack = 0.1
	leastDrift = 1
)

// priceFor returns the price that goes with a report in force.
func (h stateByName) priceFor(name string, report *Entry) *fastest.AtomicPrice {
	holder := h[name]
	if report == h[EveryName].wide(Report) {
		holder = h[EveryName]
	}
	if holder.price == nil {
		holder.price = fastest.NewAtomicPrice(report.Load)
		if stored := holder.wide(Pricing); stored != nil {
			holder.price.Set(stored.Price)
		}
	}
	return holder.price
}

// movePrices follows the loads for one step. It looks at nothing else, so all servers
// that get the same reports come to the same prices, whichever queries they see.
func (t *Table) movePrices(now time.Time) (isReported bool) {
	for address, byName := range t.addresses {
		for name, h := range byName {
			load, ok := h.runningLoad()
			isReported = isReported || ok
			if ok && h.price != nil {
				h.price.Follow(load, fastest.StepInterval)
				t.storePrice(name, address, now)
			}
		}
	}
	return isReported
}

// runningLoad returns the highest LOAD that an agent stands behind. A mirror that
// is down keeps the price that it had.
func (h *addressState) runningLoad() (load uint8, ok bool) {
	replaced := h.forAddress(Report).version()
	for _, c := range h.entries {
		if c.Kind == Report && c.running() && !c.Down && c.Version >= replaced {
			load = max(load, c.Load)
			ok = true
		}
	}
	return load, ok
}

func (t *Table) storePrice(name string, address netip.Addr, now time.Time) {
	h := t.addresses[address][name]
	price := h.price.Price()
	var stored fastest.Price
	if entry := h.wide(Pricing); entry != nil {
		stored = entry.Price
	}
	if math.Abs(float64(price-stored)) > priceSlack*float64(stored)+leastDrift {
		t.put(Item{WideID(name, address, Pricing), &Entry{Version: now.UnixNano(), Price: price}}, false)
	}
}
