// Package coordinates reads a latitude and a longitude as maps give them.
package coordinates

import (
	"math"
	"regexp"
	"strconv"
	"strings"
)

// An angle has a sign, degrees, minutes, seconds and a hemisphere. That is in capitals, since a mirror may be called e.
const (
	number = `(\d+(?:[.,]\d*)?(?:e[-+]?\d+)?|\.\d+)`
	angle  = `([-+]?)` + number + `(?: ?°(?: ?` + number + ` ?'(?: ?` + number + ` ?")?)?)?(?: ?([NSEW]))?`
)

var (
	pair = regexp.MustCompile(`^\(?` + angle + `(?: ?[,;] ?| )` + angle + `\)?,?$`)
	// typography is what web pages make of the plain characters.
	typography = strings.NewReplacer("\u2212", "-", "\u2013", "-", "º", "°", "''", `"`, "′", "'", "’", "'", "″", `"`, "”", `"`)
)

// Parse takes forms such as "50.11, 8.68", "50.11°N 8.68°E" and 50°6'36"N 8°40'48"E. It
// returns degrees north and east, and reports false for another form or a place that is not on the earth.
func Parse(text string) (latitude, longitude float64, ok bool) {
	m := pair.FindStringSubmatch(strings.Join(strings.Fields(typography.Replace(text)), " "))
	if m == nil {
		return 0, 0, false
	}
	first, second := m[1:6], m[6:11]
	if strings.ContainsAny(first[4], "EW") {
		first, second = second, first
	}
	hasHemispheres := strings.ContainsAny(first[4], "NS") && strings.ContainsAny(second[4], "EW")
	if !hasHemispheres && first[4]+second[4] != "" {
		return 0, 0, false
	}
	latitude, longitude = degrees(first), degrees(second)
	return latitude, longitude, math.Abs(latitude) <= 90 && math.Abs(longitude) <= 180
}

// degrees takes the five parts of an angle. It returns NaN if they contradict each other.
func degrees(parts []string) float64 {
	value := func(text string) float64 {
		v, _ := strconv.ParseFloat(strings.Replace(text, ",", ".", 1), 64) // 0 for a part that is left out
		return v
	}
	sign, whole, minutes, seconds, hemisphere := parts[0], value(parts[1]), value(parts[2]), value(parts[3]), parts[4]
	total := whole + minutes/60 + seconds/3600
	switch {
	case minutes >= 60 || seconds >= 60 || sign == "-" && hemisphere != "":
		return math.NaN()
	case sign == "-" || hemisphere == "S" || hemisphere == "W":
		return -total
	}
	return total
}
