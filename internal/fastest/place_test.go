package fastest

import (
	"math"
	"testing"
)

func TestArcsineIsCloseToTheLibrarys(t *testing.T) {
	for i := range 1001 {
		if x := float64(i) / 1000; math.Abs(arcsine(x)-math.Asin(x)) > 3e-8 {
			t.Fatalf("%g gives %g", x, arcsine(x))
		}
	}
}
