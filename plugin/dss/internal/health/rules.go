package health

import (
	"math"
	"slices"

	"github.com/coredns-dss/dss/plugin/dss/internal/facts"
)

// address is all that the rules know of one.
type address struct {
	slot, mirror, family int
	priority             uint8
	standing             standing
	check                facts.Outcome

	drained    bool
	left       bool // a pool's member that has gone, or has not passed a check yet; it is not up
	behind     bool
	full       bool
	leaseEnded bool
	vouched    bool // it has a running lease or a passing check
	passes     bool // its check does, and no agent says DOWN
}

func (a address) isUp() bool        { return a.standing == up }
func (a address) isDoubted() bool   { return a.standing == doubted }
func (a address) isNotOut() bool    { return a.standing != out }
func (a address) isUndrained() bool { return !a.drained }
func (a address) isSuspect() bool   { return a.check == facts.Suspect }
func (a address) isFresh() bool     { return !a.behind }

// hasRoom is true of an address that makes one with old content needless.
func (a address) hasRoom() bool { return a.isUp() && !a.behind && !a.full }

// replies is true of one that serves its check, though perhaps wrongly.
func (a address) replies() bool {
	return a.passes || a.check == facts.WrongAnswer || a.check == facts.Busy || a.check == facts.BadCertificate
}

// NoPriority stands for the priority in use when none holds.
const NoPriority = -1

// Choice is what the rules decide for one family. Its addresses are slots, in order.
type Choice struct {
	Answered []int
	Steered  []int // those of them that steer has
	Suspects []int // which steer passes over for now
	Drawn    []int // the steered that are left
	// Overflow are not answered, but may only be overloaded. Policy fastest can give them what the others have no room for.
	Overflow   []int
	InUse      int
	LastResort bool // rule 4 is in force
}

// whoIsAnswered is the rules of docs/health.md, for one name.
func whoIsAnswered(addresses group, minUp int) [2]Choice {
	if addresses.has(address.isUp) {
		addresses = addresses.where(func(a address) bool { return !a.left })
	}
	var families [2]group
	var inUse [2]int
	for family := range families {
		families[family] = addresses.where(func(a address) bool { return a.family == family })
		inUse[family] = families[family].priorityInUse(minUp)
	}

	var choices [2]Choice
	for family, own := range families {
		other := families[1-family]
		c := Choice{InUse: inUse[family]}
		switch {
		case c.InUse != NoPriority:
			c.takeWorking(own.where(address.isUp), addresses.has(address.hasRoom), own.has(address.hasRoom))
		case len(own) == 0, own.yieldsTo(other, inUse[1-family]):
		default:
			c.takeLastResort(own, other, minUp)
		}
		c.Drawn = Without(c.Steered, c.Suspects)
		choices[family] = c
	}
	return choices
}

// takeWorking is rule 2. It is told whether any fresh mirror has room, and whether one of this family does.
func (c *Choice) takeWorking(working group, anyRoom, ownRoom bool) {
	if ownRoom || anyRoom && !working.has(address.isFresh) {
		working = working.where(address.isFresh)
	}
	c.Answered = working.slots()
	c.Steered = c.Answered
	isSteered := func(a address) bool { return int(a.priority) <= c.InUse || a.behind }
	if steered := working.where(isSteered); len(steered) < len(working) {
		c.Steered = steered.slots()
	}
	c.Suspects = working.passedOver(c.InUse).slots()
}

// takeLastResort is rule 4.
func (c *Choice) takeLastResort(own, other group, minUp int) {
	remaining := own.withoutSilent(minUp)
	if working := own.where(address.isUp); len(working) > 0 {
		remaining = remaining.where(func(a address) bool { return a.standing != atFault })
		if !working.has(func(a address) bool { return !a.full }) {
			c.Overflow = own.where(func(a address) bool { return a.standing == atFault && a.check == facts.Busy }).slots()
		}
	}
	if own.has(address.hasRoom) {
		remaining = remaining.where(address.isFresh)
	}
	remaining = remaining.leastOut(other)
	c.Answered = remaining.slots()
	c.Steered = remaining.upTo(remaining.bestPriority()).slots()
	c.LastResort = true
}

// group is some addresses, in order. It never changes.
type group []address

// priorityInUse is rule 1.
func (g group) priorityInUse(minUp int) int {
	best := NoPriority
	var isTried [math.MaxUint8 + 1]bool
	for _, a := range g {
		if !a.isUp() || isTried[a.priority] || best != NoPriority && int(a.priority) > best {
			continue
		}
		isTried[a.priority] = true
		working := g.countMirrors(func(other address) bool { return other.priority == a.priority && other.isUp() })
		undrained := g.countMirrors(func(other address) bool { return other.priority == a.priority && !other.drained && !other.left })
		if 100*working >= minUp*undrained {
			best = int(a.priority)
		}
	}
	return best
}

// countMirrors counts those of which any address matches.
func (g group) countMirrors(matches func(address) bool) int {
	mirrors := make([]int, 0, 16)
	for _, a := range g {
		if matches(a) {
			mirrors = append(mirrors, a.mirror)
		}
	}
	slices.Sort(mirrors)
	return len(slices.Compact(mirrors))
}

// yieldsTo is rule 3: whether the family is left empty for the other's sake.
func (g group) yieldsTo(other group, otherInUse int) bool {
	if g.has(address.isUp) || otherInUse == NoPriority {
		return false
	}
	if !g.has(address.isDoubted) {
		return true
	}
	otherWorks := other.has(func(a address) bool { return a.isUp() && a.vouched })
	// The fault may be in this server's own way to the family.
	mayBeOurs := g.has(func(a address) bool { return a.isDoubted() && !a.leaseEnded && int(a.priority) >= otherInUse })
	return otherWorks && !mayBeOurs
}

// passedOver takes the addresses that are up. If most mirrors have only suspects, the fault is probably ours.
func (g group) passedOver(inUse int) group {
	isSound := func(a address) bool { return !a.isSuspect() && int(a.priority) <= inUse }
	if !g.has(address.isSuspect) || !g.has(isSound) {
		return nil
	}
	trusted := g.countMirrors(func(a address) bool { return !a.isSuspect() })
	if 2*trusted < g.countMirrors(address.isUp) {
		return nil
	}
	return g.where(address.isSuspect)
}

// withoutSilent leaves out those that do not serve a check, if enough others do for a priority to hold.
func (g group) withoutSilent(minUp int) group {
	supposed := slices.Clone(g)
	for i := range supposed {
		if a := &supposed[i]; a.replies() && !a.drained && !a.left {
			a.standing = up
		}
	}
	if supposed.priorityInUse(minUp) == NoPriority {
		return g
	}
	return g.where(func(a address) bool { return a.check != facts.NoAnswer && a.check != facts.Refused })
}

// leastOut returns those that nobody has taken out, or else those that are not drained.
func (g group) leastOut(other group) group {
	switch {
	case g.has(address.isNotOut):
		return g.where(address.isNotOut)
	case g.has(address.isUndrained):
		return g.where(address.isUndrained)
	case other.has(address.isNotOut):
		return nil
	}
	return g
}

func (g group) has(matches func(address) bool) bool { return slices.ContainsFunc(g, matches) }

// where returns the very group if all match, as they mostly do.
func (g group) where(matches func(address) bool) group {
	fails := func(a address) bool { return !matches(a) }
	switch {
	case !g.has(fails):
		return g
	case !g.has(matches):
		return nil
	}
	return slices.DeleteFunc(slices.Clone(g), fails)
}

func (g group) upTo(priority int) group {
	return g.where(func(a address) bool { return int(a.priority) <= priority })
}

func (g group) bestPriority() int {
	best := math.MaxUint8
	for _, a := range g {
		best = min(best, int(a.priority))
	}
	return best
}

func (g group) slots() []int {
	slots := make([]int, len(g))
	for i, a := range g {
		slots[i] = a.slot
	}
	return slots
}

// Without takes slots in order, and returns the very first ones if none is to go.
func Without(slots, others []int) []int {
	if len(others) == 0 {
		return slots
	}
	return slices.DeleteFunc(slices.Clone(slots), func(slot int) bool {
		_, found := slices.BinarySearch(others, slot)
		return found
	})
}
