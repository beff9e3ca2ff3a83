package health

import "slices"

// Fitness orders the addresses for a route that allows only some. All other routes take only those that are fit.
type Fitness uint8

// The degrees, the best first. No route takes one that is unfit.
const (
	Fit Fitness = iota
	suspect
	stale
	inDoubt
	down
	drained
	Unfit
)

// FitnessOf takes a slot's default record.
func (c *Choice) FitnessOf(m *Mirror, slot int) Fitness {
	switch {
	case slices.Contains(c.Suspects, slot):
		return suspect
	case m.Answered:
		return Fit
	case m.Left:
		return Unfit
	case m.State() == StateDrained:
		return drained
	}
	return [...]Fitness{up: stale, doubted: inDoubt, atFault: down, out: down}[m.standing()]
}
