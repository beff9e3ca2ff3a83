package publish

import (
	"math"
	"testing"
)

func TestTheNextSerialIsLaterEvenAcrossTheWrap(t *testing.T) {
	for _, c := range []struct {
		serial       serial
		inFile, want uint32
	}{
		{serial{}, 0, 0},
		{serial{last: 9, known: true}, 5, 5},
		{serial{last: 9, known: true, everLive: true}, 5, 10},
		{serial{last: 9, known: true, everLive: true}, 50, 50},
		{serial{last: math.MaxUint32, known: true, everLive: true}, math.MaxUint32 - 5, 0},
		{serial{last: math.MaxUint32 - 5, known: true, everLive: true}, 3, 3},
	} {
		if got := c.serial.next(c.inFile); got != c.want {
			t.Errorf("%+v: got %d", c, got)
		}
	}
}
