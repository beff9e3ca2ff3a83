package status

import (
	"cmp"
	"math"
	"net/netip"
	"slices"
	"time"

	"github.com/coredns-dss/dss/internal/overview"
	"github.com/coredns-dss/dss/plugin/dss/internal/answer"
	"github.com/coredns-dss/dss/plugin/dss/internal/health"
)

// machineList sums the records up by mirror: by its host, or else its address. It reads only answers, so it holds up no report.
type machineList struct {
	all     map[machineKey]*machine
	answers float64
	now     time.Time
}

// machineKey has a host, or else an address.
type machineKey struct {
	host    string
	address netip.Addr
}

type machine struct {
	overview.Machine
	answers float64
	isFound bool
}

func newMachineList() *machineList {
	return &machineList{all: map[machineKey]*machine{}, now: time.Now()}
}

// addName also counts a name that was not found, so that a search changes no share.
func (l *machineList) addName(now *answer.Answer, isFound bool) {
	for i := range now.Mirrors {
		if m := &now.Mirrors[i]; m.Published() {
			l.add(m, now.RecentAnswers(i, l.now), isFound)
		}
	}
}

func (l *machineList) add(m *health.Mirror, answers float64, isFound bool) {
	key := machineKey{host: m.Host}
	if m.Host == "" {
		key.address = m.Address
	}
	one := l.all[key]
	if one == nil {
		one = &machine{Machine: overview.Machine{Name: cmp.Or(m.Host, m.Address.String()), State: string(m.State())}}
		l.all[key] = one
	}
	one.isFound = one.isFound || isFound
	one.answers += answers
	l.answers += answers
	if !slices.Contains(one.Addresses, m.Address) {
		one.Addresses = append(one.Addresses, m.Address)
	}
	if one.State != string(m.State()) {
		one.State = overview.Partial
	}
	if one.Reason == "" && (m.State() != health.StateUp || m.Behind > 0) {
		one.Reason = m.FullReason()
	}
	if since := time.Unix(m.Since, 0).UTC(); since.After(one.Since) {
		one.Since = since
	}
	if percent := math.Round(100 * float64(m.Load) / math.MaxUint8); m.Agent == health.Reporting && (one.Load == nil || percent > *one.Load) {
		one.Load = new(percent)
	}
}

// worst returns those that are not up, and then the others, each by name.
func (l *machineList) worst() (shown []overview.Machine, leftOut int) {
	shown = []overview.Machine{}
	for _, one := range l.all {
		if l.answers > 0 {
			one.Share = new(one.answers / l.answers)
		}
		if one.isFound {
			shown = append(shown, one.Machine)
		}
	}
	rank := func(m overview.Machine) int {
		return slices.Index([]string{string(health.StateDown), overview.Partial, string(health.StateDrained), string(health.StateUp)}, m.State)
	}
	slices.SortFunc(shown, func(a, b overview.Machine) int {
		return cmp.Or(cmp.Compare(rank(a), rank(b)), cmp.Compare(a.Name, b.Name))
	})
	count := min(len(shown), maxRows)
	return shown[:count], len(shown) - count
}
