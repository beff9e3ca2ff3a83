// Package counters has what queries count, and what follows the loads from second to second: prices, forecasts
// and quotas. They outlast answers, rosters and reloads. The server and the simulator step them alike.
package counters

import (
	"net/netip"
	"slices"

	"github.com/coredns-dss/dss/internal/fastest"
)

// pauseAfter so many steps without a report is two of an agent's intervals. So a new server has counted the answers
// behind its first reports. Without them, a simulated cold start at 80% load takes four times as long.
const pauseAfter = 10

// Zone has the counters of policy fastest that all names share. Its methods are for one goroutine at a time.
type Zone struct {
	Lookahead *fastest.Lookahead
	prices    map[Key]*fastest.AtomicPrice
	byAddress map[netip.Addr]*forecast
	forecasts []*forecast      // in order, so that a simulation repeats itself
	agentless fastest.Forecast // of all addresses without a grant

	unreported int // steps in a row
	isPaused   bool

	// Kept from step to step, so that one allocates nothing.
	machines []fastest.Machine
	numbers  map[machineKey]int
}

// Key names what an agent reports on. The name is empty for the whole zone.
type Key struct {
	Name    string
	Address netip.Addr
}

// Report is a load that an agent stands behind.
type Report struct {
	Key
	Load   uint8
	Signer string // the agent's key
	Host   string // of the address, if it has one
}

type forecast struct {
	fastest.Forecast
	address netip.Addr
	report  *Report // the highest of this step, or nil
}

// NewZone returns one that has counted nothing.
func NewZone() *Zone {
	return &Zone{
		Lookahead: new(fastest.Lookahead), isPaused: true,
		prices: map[Key]*fastest.AtomicPrice{}, byAddress: map[netip.Addr]*forecast{}, numbers: map[machineKey]int{},
	}
}

// Price returns a mirror's price, or nil.
func (z *Zone) Price(key Key) *fastest.AtomicPrice { return z.prices[key] }

// StartPrice gives a mirror its first.
func (z *Zone) StartPrice(key Key, first fastest.Price) *fastest.AtomicPrice {
	z.prices[key] = fastest.NewAtomicPrice(first)
	return z.prices[key]
}

// ForgetPrice is for an address that may be another machine's from now on.
func (z *Zone) ForgetPrice(key Key) { delete(z.prices, key) }

// Forecast returns what an address's answers are counted in.
func (z *Zone) Forecast(address netip.Addr, hasGrant bool) *fastest.Forecast {
	if !hasGrant {
		return &z.agentless
	}
	if z.byAddress[address] == nil {
		z.byAddress[address] = &forecast{address: address}
		z.forecasts = append(z.forecasts, z.byAddress[address])
	}
	return &z.byAddress[address].Forecast
}

// Keep drops the prices and the forecasts of all others.
func (z *Zone) Keep(hasReport func(Key) bool, isMirror func(netip.Addr) bool) {
	for key := range z.prices {
		if !hasReport(key) {
			delete(z.prices, key)
		}
	}
	z.forecasts = slices.DeleteFunc(z.forecasts, func(f *forecast) bool {
		if !isMirror(f.address) {
			delete(z.byAddress, f.address)
		}
		return z.byAddress[f.address] == nil
	})
}

// NeedsSteps is false once no agent has reported for a while. The next step may then come at any time.
func (z *Zone) NeedsSteps() bool { return z.unreported < pauseAfter }

// Step is called at the start, and once for each [fastest.StepInterval], with the longest TTL in seconds.
//
// Prices follow the reports alone, so all servers come to the same ones, whichever queries they see.
func (z *Zone) Step(reports []Report, ttl uint32) {
	for _, r := range reports {
		if price := z.prices[r.Key]; price != nil {
			price.Follow(r.Load, fastest.StepInterval)
		}
	}
	z.findMachines(reports)
	z.unreported++
	if len(reports) > 0 {
		z.unreported = 0
	}
	wasPaused := z.isPaused
	z.isPaused = !z.NeedsSteps()
	// A step without answers would teach that the loads come from none.
	if wasPaused || z.isPaused {
		z.Lookahead.Clear(z.machines)
		return
	}
	z.Lookahead.Step(z.machines, ttl)
}

// machineKey is what tells one agent from another. It reports each address on its own.
type machineKey struct {
	signer, host string
	load         uint8
	lacksIPv4    bool
}

// findMachines takes addresses to be one machine if one key reports the same load for
// them, and they are one host's. Without a host, a machine has one of each family.
func (z *Zone) findMachines(reports []Report) {
	for i := range reports {
		if f := z.byAddress[reports[i].Address]; f != nil && (f.report == nil || reports[i].Load > f.report.Load) {
			f.report = &reports[i]
		}
	}
	clear(z.numbers)
	z.machines = z.machines[:0]
	z.addMachine(&z.agentless, nil)
	for _, f := range z.forecasts {
		r := f.report
		f.report = nil
		if r == nil {
			z.addMachine(&f.Forecast, nil)
			continue
		}
		own := machineKey{r.Signer, r.Host, r.Load, r.Host == "" && f.address.Is6()}
		partner := machineKey{r.Signer, r.Host, r.Load, r.Host == "" && f.address.Is4()}
		number, isKnown := z.numbers[partner]
		if !isKnown {
			z.numbers[own] = len(z.machines)
			z.addMachine(&f.Forecast, r)
			continue
		}
		z.machines[number].Forecasts = append(z.machines[number].Forecasts, &f.Forecast)
		if r.Host == "" {
			delete(z.numbers, partner)
		}
	}
}

// addMachine takes nil if no agent reports for it.
func (z *Zone) addMachine(f *fastest.Forecast, r *Report) {
	z.machines = slices.Grow(z.machines, 1)[:len(z.machines)+1]
	m := &z.machines[len(z.machines)-1]
	*m = fastest.Machine{Forecasts: append(m.Forecasts[:0], f), Reports: r != nil}
	if r != nil {
		m.Load = r.Load
	}
}
