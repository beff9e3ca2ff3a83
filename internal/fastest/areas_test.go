package fastest

import "testing"

// learntArea is one that has learnt its usual rate, at a TTL of 10 s.
type learntArea struct {
	areas
	age float64
}

// ask returns how many of some seconds' answers count.
func (a *learntArea) ask(place Place, seconds, perSecond int) (counted int) {
	for range seconds {
		for range perSecond {
			if a.admit(place, true) {
				counted++
			}
		}
		a.age++
		a.step(testTTL, a.age)
	}
	return counted
}

func TestAnAreaCountsWhatItUsuallyAsksAndLittleMore(t *testing.T) {
	here := onEquator(5)
	a := new(learntArea)
	for _, c := range []struct {
		why                      string
		place                    Place
		seconds, perSecond, want int
	}{
		{"in the first minute all count", here, 59, 100, 5900},
		{"and so does the usual rate", here, 300, 100, 30000},
		{"a burst has what was saved", here, 1, 1000, 373},
		{"a flood gets a fifth more", here, 10, 1000, 1209},
		{"1,100 km away is the same area", onEquator(15), 1, 1000, 123},
		{"an area that never asked has a few", onEquator(30), 1, 1000, 4},
		{"which grow slowly", onEquator(30), 120, 1000, 6},
		{"a lasting rise is taken in", here, 600, 300, 101908},
	} {
		if got := a.ask(c.place, c.seconds, c.perSecond); got != c.want {
			t.Errorf("%s: %d count, want %d", c.why, got, c.want)
		}
	}
}
