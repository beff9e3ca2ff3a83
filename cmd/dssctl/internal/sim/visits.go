package sim

import (
	"math"
	"math/rand/v2"
)

const (
	// requestsPerHold is how often a client that keeps its address uses it.
	requestsPerHold = 6
	// patience is when such a client gives a request up, in seconds.
	patience = 10.0
)

// visit is a client that has an address, and requests yet to make.
type visit struct {
	client
	next, end float64
	left      int // with the next one
}

// advance moves on to the earliest of the requests that are left, which are at random times before the end.
func (v *visit) advance(random *rand.Rand) {
	v.next = v.end - (v.end-v.next)*math.Pow(random.Float64(), 1/float64(v.left))
}

// visits is a [container/heap] with the next request first.
type visits []visit

func (v visits) Len() int           { return len(v) }
func (v visits) Less(i, j int) bool { return v[i].next < v[j].next }
func (v visits) Swap(i, j int)      { v[i], v[j] = v[j], v[i] }
func (v *visits) Push(one any)      { *v = append(*v, one.(visit)) }

// Pop returns nothing, since the caller has read the first visit in place.
func (v *visits) Pop() any {
	*v = (*v)[:len(*v)-1]
	return nil
}
