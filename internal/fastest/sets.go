package fastest

import (
	"math"
	"slices"
)

// Auto is the count of `steer auto`: one to four addresses, as the shares have it.
const Auto = -1

const (
	// maxSet keeps a reply with DSS records small, and a client tries few addresses anyway.
	maxSet = 4
	// twinsWithin is the difference in round trips that a fallback is worth: neighbouring cities, such as Frankfurt and Amsterdam.
	twinsWithin = 10
)

// mayHaveTwin is false of a mirror that has reason to get less than another.
func (m *Mirror) mayHaveTwin() bool { return m.Load < halfLoad && !m.Capped && m.Withheld == 0 }

// best returns an address of the machine with the highest share.
func (d *Decision) best() int {
	best, highest := 0, uint64(0)
	for i := range d.Ratings {
		// The bits of a positive number are in its order, and compare without a branch.
		if bits := math.Float64bits(d.Ratings[i].Share * d.Mirrors[i].addresses()); bits > highest {
			best, highest = i, bits
		}
	}
	return best
}

// levelTwins gives the best mirror and its twins equal shares, so that no set has one
// without the others. Every set has the best mirror, so no other needs a twin.
// Twins with more addresses than the others split their shares, and so miss some sets.
func (d *Decision) levelTwins() {
	if len(d.Mirrors) == 0 {
		return
	}
	first := d.best()
	best, rating := &d.Mirrors[first], &d.Ratings[first]
	if !best.mayHaveTwin() {
		return
	}
	twins := d.order[:0]
	total, machines := 0.0, 0.0
	for i := range d.Ratings {
		r, m := &d.Ratings[i], &d.Mirrors[i]
		isNear := math.Abs(r.RoundTrip-rating.RoundTrip) <= twinsWithin
		if isNear && m.mayHaveTwin() && m.Tier == best.Tier && m.Weight == best.Weight {
			twins = append(twins, i)
			total += r.Share
			machines += 1 / m.addresses()
		}
	}
	for _, i := range twins {
		d.Ratings[i].Share = total / (machines * d.Mirrors[i].addresses())
	}
	d.order = twins
}

// level is the part of a share that is not there to explore.
func (r *Rating) level() float64 { return r.Share - r.Exploring }

// drawSet answers with the best j mirrors at a chance of j × (share j − share j+1), which
// keeps every share if clients take any one of them. It needs no sorting: it draws a
// point in one mirror's share, and takes all whose shares reach as high.
func (d *Decision) drawSet(random func() float64) (set []int, exploring bool) {
	first, height := d.pointAt(d.quasiRandom.next(d.key))
	d.order = append(d.order[:0], first)
	if r := &d.Ratings[first]; r.Exploring > 0 && height >= r.level() {
		return d.order, true
	}
	for i := range d.Ratings {
		if i != first && d.Ratings[i].level() > height {
			d.order = append(d.order, i)
		}
	}
	// Some resolvers never rotate. The first is any of the set already.
	size := min(len(d.order), maxSet)
	for i := 1; i < size; i++ {
		other := i + int(random()*float64(len(d.order)-i))
		d.order[i], d.order[other] = d.order[other], d.order[i]
	}
	return d.order[:size], false
}

// pointAt lays the shares end to end, and returns in whose a point from 0 to 1 lies, and how far in.
func (d *Decision) pointAt(point float64) (mirror int, height float64) {
	for i := range d.Ratings {
		share := d.Ratings[i].Share
		if point < share {
			return i, point
		}
		point -= share
	}
	return d.best(), 0 // rounding has left the sum short of 1
}

// InSets returns each mirror's chance of being in an answer of `steer auto`.
func (d *Decision) InSets() []float64 {
	levels := []float64{0}
	for i := range d.Ratings {
		levels = append(levels, d.Ratings[i].level())
	}
	slices.Sort(levels)
	chances := make([]float64, len(d.Ratings))
	for i := range d.Ratings {
		chances[i] = d.Ratings[i].Exploring
		for step := 1; step < len(levels) && levels[step] <= d.Ratings[i].level(); step++ {
			size := min(len(levels)-step, maxSet)
			chances[i] += float64(size) * (levels[step] - levels[step-1])
		}
	}
	return chances
}
