package fastest

import (
	"slices"

	"github.com/coredns-dss/dss/plugin/pkg/rank"
)

// Draw returns the indexes of an answer's mirrors, and whether the first is there to
// explore. The random function returns values in [0, 1). The result holds until the next call.
func (d *Decision) Draw(random func() float64) (chosen []int, exploring bool) {
	if d.Count == Auto {
		return d.drawSet(random)
	}
	return d.drawCount(random)
}

// drawCount draws mirrors one by one, by their shares.
func (d *Decision) drawCount(random func() float64) (chosen []int, exploring bool) {
	d.order = slices.Grow(d.order[:0], len(d.Ratings))
	for i := range d.Ratings {
		if d.Ratings[i].Share > 0 {
			d.order = append(d.order, i)
		}
	}
	share := func(i int) float64 { return d.Ratings[i].Share }
	rank.Draw(d.order, 1, share, func() float64 { return d.turns.next(d.key) })
	rank.Draw(d.order[1:], d.Count-1, share, random)
	first := &d.Ratings[d.order[0]]
	exploring = first.Exploring > 0 && random()*first.Share < first.Exploring
	return d.order[:min(d.Count, len(d.order))], exploring
}
