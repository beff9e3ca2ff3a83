package fastest

import "slices"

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
	DrawWeighted(d.order, 1, share, func() float64 { return d.quasiRandom.next(d.key) })
	DrawWeighted(d.order[1:], d.Count-1, share, random)
	first := &d.Ratings[d.order[0]]
	exploring = first.Exploring > 0 && random()*first.Share < first.Exploring
	return d.order[:min(d.Count, len(d.order))], exploring
}

// Headroom returns (256 − LOAD) / 256, which is never 0.
func Headroom(load uint8) float64 { return (256 - float64(load)) / 256 }

// DrawWeighted moves count items to the front, drawn one by one without replacement in
// proportion to their weights. The random function returns values in [0, 1).
func DrawWeighted[Item comparable](items []Item, count int, weight func(Item) float64, random func() float64) {
	for ; count > 0 && len(items) > 1; items, count = items[1:], count-1 {
		total := 0.0
		for i := range items {
			total += weight(items[i])
		}
		left, i := random()*total, 0
		for ; i < len(items)-1; i++ {
			if left -= weight(items[i]); left < 0 {
				break
			}
		}
		items[0], items[i] = items[i], items[0]
	}
}
