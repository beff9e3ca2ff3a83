package window

import (
	"sync"
	"testing"
	"time"
)

var noon = time.Date(2026, 1, 1, 12, 0, 0, 0, time.UTC)

func TestTheLastMinuteIsEmptyAMinuteLater(t *testing.T) {
	var answers Minute
	answers.Add(1.0/3, noon)
	answers.Add(2, noon.Add(30*time.Second))
	for seconds, want := range map[time.Duration]float64{-1: 0, 29: 1.0 / 3, 59: 7.0 / 3, 60: 2, 89: 2, 90: 0, 3600: 0} {
		if got := answers.Sum(noon.Add(seconds * time.Second)); got != want {
			t.Errorf("after %d s: %g, want %g", seconds, got, want)
		}
	}
}

func TestQueriesAddSideBySideOverWhatIsOld(t *testing.T) {
	var answers Hour
	answers.Add(99, noon.Add(-time.Hour))
	var adding sync.WaitGroup
	for range 8 {
		adding.Go(func() {
			for range 1000 {
				answers.Add(1, noon)
			}
		})
	}
	adding.Wait()
	if got := answers.Sum(noon.Add(59 * time.Minute)); got != 8000 {
		t.Errorf("got %g", got)
	}
}
