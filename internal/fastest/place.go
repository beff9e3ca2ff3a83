// Package fastest decides which mirror serves a client soonest, from distance
// and load. It does no I/O and reads no clock. docs/fastest.md has the method.
//
// Round trips and prices are in milliseconds.
package fastest

import "math"

const (
	earthRadiusKm = 6371
	// A typical path takes a last mile, and 1.6 times what light needs in a straight fibre.
	baseRoundTrip  = 8.0
	roundTripPerKm = 0.016
)

// Place is a point on the earth. The zero Place is unknown.
type Place struct{ x, y, z float32 }

// PlaceAt takes degrees north and east. It reports false if they are out of range.
func PlaceAt(latitude, longitude float64) (Place, bool) {
	if !(math.Abs(latitude) <= 90 && math.Abs(longitude) <= 180) { // so that NaN fails too
		return Place{}, false
	}
	up, radius := math.Sincos(latitude * math.Pi / 180)
	east, front := math.Sincos(longitude * math.Pi / 180)
	return Place{float32(radius * front), float32(radius * east), float32(up)}, true
}

// Known reports whether the place is one.
func (p Place) Known() bool {
	return math.Float32bits(p.x)|math.Float32bits(p.y)|math.Float32bits(p.z) != 0
}

// Degrees returns the latitude and the longitude.
func (p Place) Degrees() (latitude, longitude float64) {
	x, y, z := float64(p.x), float64(p.y), float64(p.z)
	return math.Atan2(z, math.Hypot(x, y)) * 180 / math.Pi, math.Atan2(y, x) * 180 / math.Pi
}

// RoundTripTo estimates from the great-circle distance. It returns 0 if a place is unknown.
func (p Place) RoundTripTo(other Place) float64 {
	if !p.Known() || !other.Known() {
		return 0
	}
	return roundTripOver(p.halfChordTo(other))
}

// KilometresTo returns the great-circle distance between two known places.
func (p Place) KilometresTo(other Place) float64 {
	return 2 * earthRadiusKm * arcsine(p.halfChordTo(other))
}

// halfChordTo is from 0 to 1.
func (p Place) halfChordTo(other Place) float64 {
	const underHalf = 0.4999999 // or rounding could take it past 1
	x, y, z := p.x-other.x, p.y-other.y, p.z-other.z
	return underHalf * math.Sqrt(float64(x*x+y*y+z*z))
}

func roundTripOver(halfChord float64) float64 {
	return baseRoundTrip + roundTripPerKm*2*earthRadiusKm*arcsine(halfChord)
}

// arcsine is for 0 to 1, within 3e-8, and takes a third of the time of math.Asin
// (Abramowitz and Stegun, 4.4.46).
func arcsine(x float64) float64 {
	square := x * x
	low := 1.5707963050 - 0.2145988016*x + (0.0889789874-0.0501743046*x)*square
	high := 0.0308918810 - 0.0170881256*x + (0.0066700901-0.0012624911*x)*square
	return math.Pi/2 - math.Sqrt(1-x)*(low+high*square*square)
}
