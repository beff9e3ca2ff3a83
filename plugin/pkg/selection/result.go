package selection

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"slices"
	"time"

	"github.com/coredns-dss/dss/plugin/pkg/rank"
	"github.com/coredns-dss/dss/plugin/pkg/record"
)

// State says what is known of a mirror.
type State string

// The states, best first.
const (
	Ranked      State = "ranked"      // it answered, and has a score
	Unranked    State = "unranked"    // not probed, or not heard from yet
	Unavailable State = "unavailable" // it refused, or was silent until TIMEOUT
	Down        State = "down"        // its record says so
	Drained     State = "drained"     // its record says so
)

var stateOrder = []State{Ranked, Unranked, Unavailable, Down, Drained}

// Usable reports whether a mirror in this state is worth a connection.
func (s State) Usable() bool { return s == Ranked || s == Unranked }

// Policy says how ranked mirrors are ordered. The zero value follows the records.
type Policy string

// The policies.
const (
	Metric Policy = "metric" // lowest METRIC first
	Spread Policy = "spread" // a fresh weighted draw for each use
)

// Check returns an error for a policy that does not exist.
func (p Policy) Check() error {
	if p != "" && p != Metric && p != Spread {
		return fmt.Errorf("policy %q: expected %s or %s", p, Metric, Spread)
	}
	return nil
}

// Mirror is one address, as seen from one source.
type Mirror struct {
	Address netip.Addr
	Source  netip.Addr // zero unless sources were configured
	State   State
	Record  record.DSS    // zero if the address has none
	Others  []record.DSS  // the address's records for other services
	RTT     time.Duration // mean of the answered probes
	Score   rank.Score    // only if ranked
	Err     error         // why it is not ranked, where there is more to say than the state
}

// HasRecord reports whether the address has a DSS record.
func (m *Mirror) HasRecord() bool { return m.Record.Address.IsValid() }

// Result is one measurement of a name. It never changes.
type Result struct {
	Expires time.Time
	mirrors []Mirror
	ranked  int
}

func newResult(mirrors []Mirror, expires time.Time) *Result {
	r := &Result{Expires: expires, mirrors: mirrors}
	for _, m := range mirrors {
		if m.State == Ranked {
			r.ranked++
		}
	}
	slices.SortStableFunc(mirrors, func(a, b Mirror) int {
		byState := cmp.Compare(slices.Index(stateOrder, a.State), slices.Index(stateOrder, b.State))
		if r.ranked == 0 {
			return byState // otherwise as they came
		}
		return cmp.Or(byState, cmp.Compare(a.priority(), b.priority()), cmp.Compare(a.Score.Metric(), b.Score.Metric()), cmp.Compare(a.RTT, b.RTT))
	})
	return r
}

// priority puts an address without a record after those with one.
func (m *Mirror) priority() int {
	if !m.HasRecord() {
		return 256
	}
	return int(m.Record.Priority)
}

// Order appends every mirror to dst, best first. The mirrors are shared, and
// must not be changed.
func (r *Result) Order(dst []*Mirror, policy Policy) []*Mirror {
	start, spread := len(dst), policy == Spread
	for i := range r.mirrors {
		dst = append(dst, &r.mirrors[i])
		spread = spread || policy == "" && i < r.ranked && r.mirrors[i].Record.Flags.Has(record.Spread)
	}
	if spread {
		rank.Draw(dst[start:][:r.ranked], r.ranked, func(m *Mirror) float64 { return m.Score.Share }, rand.Float64)
	}
	return dst
}

// with returns a copy in which one mirror, if it is in state from, has state to.
func (r *Result) with(source, address netip.Addr, from, to State, cause error) *Result {
	mirrors := slices.Clone(r.mirrors)
	for i := range mirrors {
		if m := &mirrors[i]; m.Source == source && m.Address == address && m.State == from {
			m.State, m.Score, m.Err = to, rank.Score{}, cause
		}
	}
	return newResult(mirrors, r.Expires)
}
