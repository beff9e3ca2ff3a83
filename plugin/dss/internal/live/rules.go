package live

import (
	"math"
	"slices"
)

// health is an address's state, as the rules know it.
type health uint8

const (
	up      health = iota
	doubted        // its lease ended, or a check fails
	out            // reported down, flagged down, or drained
)

// addressHealth is all that the rules know of an address.
type addressHealth struct {
	family    int
	priority  uint8
	health    health
	drained   bool
	left      bool // a pool's member that has gone, or has not passed a check yet; it is not up
	checkOnly bool // only a check doubts it
	vouched   bool // it has a running lease or a passing check
	suspect   bool
	replies   bool // to its check, though perhaps wrongly
	silent    bool // its check has failed for want of an answer
}

// NoPriority stands for the priority in use when none holds.
const NoPriority = -1

// choice is what the rules decide for one family. Its addresses are indexes, in order.
type choice struct {
	answered   []int
	steered    []int // those of them that steer has
	suspects   []int // which steer passes over for now
	drawn      []int // the steered that are left
	inUse      int
	lastResort bool // rule 4 is in force
}

// whoIsAnswered is the four rules of docs/protocol.md, for one name.
func whoIsAnswered(addresses []addressHealth, minUp int) [2]choice {
	families := [2]group{}
	anyUp := slices.ContainsFunc(addresses, addressHealth.isUp)
	for i, s := range addresses {
		if !s.left || !anyUp {
			families[s.family] = append(families[s.family], candidate{s, i})
		}
	}
	inUse := [2]int{families[ipv4].priorityInUse(minUp), families[ipv6].priorityInUse(minUp)}

	var choices [2]choice
	for family, own := range families {
		other := families[1-family]
		c := choice{inUse: inUse[family]}
		switch {
		case c.inUse != NoPriority:
			working := own.where(addressHealth.isUp)
			c.answered = working.indexes()
			c.steered = working.upTo(c.inUse).indexes()
			c.suspects = working.passedOver(c.inUse).indexes()
		case len(own) == 0, own.yieldsTo(other, inUse[1-family]):
		default:
			remaining := own.withoutSilent(minUp).lastResort(other)
			c.answered = remaining.indexes()
			c.steered = remaining.upTo(remaining.bestPriority()).indexes()
			c.lastResort = true
		}
		c.drawn = without(c.steered, c.suspects)
		choices[family] = c
	}
	return choices
}

// group is some addresses of one family.
type group []candidate

type candidate struct {
	addressHealth
	index int
}

func (s addressHealth) isUp() bool        { return s.health == up }
func (s addressHealth) isDoubted() bool   { return s.health == doubted }
func (s addressHealth) isNotOut() bool    { return s.health != out }
func (s addressHealth) isUndrained() bool { return !s.drained }

// priorityInUse is rule 1.
func (g group) priorityInUse(minUp int) int {
	var working, undrained [math.MaxUint8 + 1]uint16
	for _, c := range g {
		if c.isUp() {
			working[c.priority]++
		}
		if !c.drained && !c.left {
			undrained[c.priority]++
		}
	}
	best := NoPriority
	for _, c := range g {
		holds := c.isUp() && int(working[c.priority])*100 >= minUp*int(undrained[c.priority])
		if holds && (best == NoPriority || int(c.priority) < best) {
			best = int(c.priority)
		}
	}
	return best
}

// yieldsTo is rule 3: whether the family is left empty for the other's sake.
func (g group) yieldsTo(other group, otherInUse int) bool {
	if g.has(addressHealth.isUp) || otherInUse == NoPriority {
		return false
	}
	if !g.has(addressHealth.isDoubted) {
		return true
	}
	otherWorks := other.has(func(s addressHealth) bool { return s.isUp() && s.vouched })
	// The fault may be in this server's own way to the family.
	mayBeOurs := g.has(func(s addressHealth) bool { return s.isDoubted() && s.checkOnly && int(s.priority) >= otherInUse })
	return otherWorks && !mayBeOurs
}

// passedOver takes the addresses that are up. If most are suspect, the fault is probably ours.
func (g group) passedOver(inUse int) group {
	isSuspect := func(s addressHealth) bool { return s.suspect }
	isSound := func(s addressHealth) bool { return !s.suspect && int(s.priority) <= inUse }
	if !g.has(isSuspect) || !g.has(isSound) {
		return nil
	}
	if suspects := g.where(isSuspect); 2*len(suspects) <= len(g) {
		return suspects
	}
	return nil
}

// withoutSilent leaves out those that do not answer a check, if enough others do for a priority to hold.
func (g group) withoutSilent(minUp int) group {
	supposed := slices.Clone(g)
	for i := range supposed {
		if s := &supposed[i]; s.replies && !s.drained && !s.left {
			s.health = up
		}
	}
	if supposed.priorityInUse(minUp) == NoPriority {
		return g
	}
	return g.where(func(s addressHealth) bool { return !s.silent })
}

// lastResort is rule 4.
func (g group) lastResort(other group) group {
	switch {
	case g.has(addressHealth.isNotOut):
		return g.where(addressHealth.isNotOut)
	case g.has(addressHealth.isUndrained):
		return g.where(addressHealth.isUndrained)
	case other.has(addressHealth.isNotOut):
		return nil
	}
	return g
}

func (g group) has(matches func(addressHealth) bool) bool {
	return slices.ContainsFunc(g, func(c candidate) bool { return matches(c.addressHealth) })
}

func (g group) where(matches func(addressHealth) bool) group {
	return slices.DeleteFunc(slices.Clone(g), func(c candidate) bool { return !matches(c.addressHealth) })
}

func (g group) upTo(priority int) group {
	return g.where(func(s addressHealth) bool { return int(s.priority) <= priority })
}

func (g group) bestPriority() int {
	best := math.MaxUint8
	for _, c := range g {
		best = min(best, int(c.priority))
	}
	return best
}

func (g group) indexes() []int {
	indexes := make([]int, len(g))
	for i, c := range g {
		indexes[i] = c.index
	}
	return indexes
}

// without returns the very indexes if none is to go.
func without(indexes, others []int) []int {
	if len(others) == 0 {
		return indexes
	}
	return slices.DeleteFunc(slices.Clone(indexes), func(i int) bool {
		_, found := slices.BinarySearch(others, i)
		return found
	})
}
