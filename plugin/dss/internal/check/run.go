package check

import "github.com/coredns-dss/dss/plugin/pkg/probe"

// passesToKnow matches the passes that clear a failure in [probe.Health].
const passesToKnow = 2

// run is a target's results so far. A new one has no verdict: the mirror may be
// held for dead from before an edit or a restart, and one try must not undo that.
type run struct {
	health  probe.Health
	tries   int // up to those of the start
	passes  int // in a row
	known   bool
	failure string
}

func (r *run) add(err error) {
	r.tries = min(r.tries+1, probe.FailuresToDown)
	r.passes = min(r.passes+1, passesToKnow)
	if err != nil {
		r.passes = 0
	}
	if r.health.Observe(err == nil) {
		r.failure = ""
		if err != nil {
			r.failure = "the check failed: " + err.Error()
		}
	}
	r.known = r.known || r.health.Down() || r.passes == passesToKnow
}

// verdict reports false while there is none.
func (r *run) verdict() (failure string, ok bool) { return r.failure, r.known }

// isStarting reports whether the next try should follow at once.
func (r *run) isStarting() bool { return !r.known && r.tries < probe.FailuresToDown }
