package health

import (
	"maps"
	"math"
	"slices"
	"time"

	"github.com/coredns-dss/dss/plugin/dss/internal/facts"
)

// maxVersions bounds the versions that are remembered within max_lag.
const maxVersions = 100

// reached is when half of the passing mirrors were first seen with a version of the content, or a later one.
type reached struct {
	version time.Time
	at      time.Time
}

// markBehind makes standbys of the mirrors that have lacked a common version for max_lag.
func (r *Result) markBehind(in *Input, now time.Time) {
	common := in.commonVersion()
	isUndecided := func(f Facts) bool { return f.Check.Outcome == facts.Undecided && f.Failure == nil && !f.HasLeft }
	isStarting := slices.ContainsFunc(in.Records, isUndecided)
	if len(r.versions) == 0 {
		r.versions = in.storedVersions()
	}
	if !common.IsZero() {
		r.noteVersion(in, common, now)
	}
	required := r.requiredVersion(*in.Check.MaxLag, now)
	for i := range r.Mirrors {
		m, f := &r.Mirrors[i], &in.Records[i]
		version := f.Check.Version
		switch {
		// Until all have been checked, the stale ones may be the majority.
		case f.Lag != nil && (version.IsZero() || isStarting && version.Unix() < f.Lag.Lacks):
			m.setBehind(time.Duration(f.Lag.Lacks-f.Lag.Content) * time.Second)
		case !version.IsZero() && version.Before(required) && version.Before(common):
			m.setBehind(common.Sub(version))
		}
	}
}

func (m *Mirror) setBehind(by time.Duration) {
	m.Behind = by
	m.Priority = math.MaxUint8
	if m.State() == StateUp {
		m.Cause = Behind
	}
}

// storedVersions returns the least version that was required before a restart, as long overdue.
func (in *Input) storedVersions() (versions []reached) {
	for i := range in.Records {
		if lag := in.Records[i].Lag; lag != nil && (versions == nil || lag.Content >= versions[0].version.Unix()) {
			versions = []reached{{version: time.Unix(lag.Content+1, 0)}}
		}
	}
	return versions
}

func (r *Result) noteVersion(in *Input, common, now time.Time) {
	r.versions = slices.Clone(r.versions)
	// The common version falls by a rollback, and also while the fresh mirrors fail.
	if !slices.ContainsFunc(in.Records, func(f Facts) bool { return !f.Passes && !f.HasLeft }) {
		r.versions = slices.DeleteFunc(r.versions, func(v reached) bool { return v.version.After(common) })
	}
	pause := *in.Check.MaxLag / maxVersions
	last := len(r.versions) - 1
	switch {
	case last >= 0 && !r.versions[last].version.Before(common):
	case last >= 0 && now.Sub(r.versions[last].at) < pause:
		r.Due = earliest(r.Due, r.versions[last].at.Add(pause))
	default:
		r.versions = append(r.versions, reached{common, now})
	}
}

// requiredVersion returns the latest that has been common for max_lag, or zero, and forgets those before it.
func (r *Result) requiredVersion(maxLag time.Duration, now time.Time) time.Time {
	for i, v := range slices.Backward(r.versions) {
		if due := v.at.Add(maxLag); now.Before(due) {
			r.Due = earliest(r.Due, due)
			continue
		}
		r.versions = r.versions[i:]
		return v.version
	}
	return time.Time{}
}

// commonVersion returns the latest that half of the passing mirrors have reached, or zero.
func (in *Input) commonVersion() time.Time {
	byMirror := map[int]time.Time{}
	for i := range in.Records {
		f, mirror := &in.Records[i], in.Slots[in.SlotOf[i]].Mirror
		if f.Passes && f.Check.Version.After(byMirror[mirror]) {
			byMirror[mirror] = f.Check.Version
		}
	}
	if len(byMirror) == 0 {
		return time.Time{}
	}
	return slices.SortedFunc(maps.Values(byMirror), time.Time.Compare)[len(byMirror)/2]
}
