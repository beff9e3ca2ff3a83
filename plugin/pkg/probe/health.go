package probe

// FailuresToDown is how many failures in a row make a mirror down.
const FailuresToDown = 3

const passesToUp = 2

// Health turns single results into a verdict that does not flap: three
// failures in a row mean down, and two passes clear it. The zero value is up.
type Health struct {
	down   bool
	streak int // results in a row that speak against the verdict
}

// Down returns the verdict.
func (h *Health) Down() bool { return h.down }

// Observe takes a result, and reports whether the verdict changed.
func (h *Health) Observe(passed bool) bool {
	if passed != h.down {
		h.streak = 0
		return false
	}
	h.streak++
	if h.down && h.streak < passesToUp || !h.down && h.streak < FailuresToDown {
		return false
	}
	*h = Health{down: !h.down}
	return true
}
