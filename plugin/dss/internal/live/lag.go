package live

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"time"
)

// maxVersions bounds the versions that are remembered within max_lag.
const maxVersions = 100

// reached is when half of the passing mirrors were first seen with a version of the content, or a later one.
type reached struct {
	version time.Time
	at      time.Time
}

// markBehind makes standbys of the mirrors that have lacked a common version for max_lag. The previous answer may be nil.
func (t *Table) markBehind(a *Answer, previous *Answer, maxLag time.Duration, now time.Time) {
	if previous != nil {
		a.versions = previous.versions
	}
	common := a.commonVersion()
	if common.IsZero() {
		return
	}
	a.versions = slices.Clone(a.versions)
	// The common version falls by a rollback, and also while the fresh mirrors fail.
	if !slices.ContainsFunc(a.Mirrors, func(m Mirror) bool { return !m.passing && m.Published() }) {
		a.versions = slices.DeleteFunc(a.versions, func(r reached) bool { return r.version.After(common) })
	}
	last := len(a.versions) - 1
	switch {
	case last >= 0 && !a.versions[last].version.Before(common):
	case last >= 0 && now.Sub(a.versions[last].at) < maxLag/maxVersions:
		t.rebuildAt(a.name, a.versions[last].at.Add(maxLag/maxVersions))
	default:
		a.versions = append(a.versions, reached{common, now})
	}
	var required time.Time
	for i, r := range slices.Backward(a.versions) {
		if due := r.at.Add(maxLag); now.Before(due) {
			t.rebuildAt(a.name, due)
			continue
		}
		required = r.version
		a.versions = a.versions[i:]
		break
	}
	for i := range a.Mirrors {
		if m := &a.Mirrors[i]; !m.version.IsZero() && m.version.Before(required) && m.version.Before(common) {
			m.Behind = common.Sub(m.version)
			m.Priority = math.MaxUint8
			if m.State() == StateUp {
				m.Reason = fmt.Sprintf("its content is %s behind, so it is the last standby", m.Behind)
			}
		}
	}
}

// commonVersion returns the latest that half of the passing mirrors have reached, or zero. A host counts once.
func (a *Answer) commonVersion() time.Time {
	byMirror := map[string]time.Time{}
	for i := range a.Mirrors {
		if m := &a.Mirrors[i]; m.passing && !m.version.IsZero() {
			mirror := cmp.Or(m.Host, m.Address.String())
			if m.version.After(byMirror[mirror]) {
				byMirror[mirror] = m.version
			}
		}
	}
	if len(byMirror) == 0 {
		return time.Time{}
	}
	return slices.SortedFunc(maps.Values(byMirror), time.Time.Compare)[len(byMirror)/2]
}
