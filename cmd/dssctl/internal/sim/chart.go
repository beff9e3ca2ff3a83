package sim

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
)

// The plot's edges, in pixels.
const left, right, top, bottom = 70.0, 560.0, 40.0, 350.0

// colours, one for each of the policies, can be told apart with the common kinds of colour blindness. Those that are seldom compared share one.
var colours = []string{"#d55e00", "#cc79a7", "#e69f00", "#0072b2", "#666666", "#56b4e9", "#882255", "#0072b2", "#009e73", "#000000", "#666666"}

// Chart returns the rows as an SVG image, with time on a logarithmic scale.
func Chart(rows []Row, policies []string) string {
	rows = slices.SortedFunc(slices.Values(rows), func(a, b Row) int { return cmp.Compare(a.Utilisation, b.Utilisation) })
	low, high := math.Inf(1), math.Inf(-1)
	for _, row := range rows {
		for _, seconds := range row.Figures() {
			low, high = min(low, math.Floor(math.Log10(seconds))), max(high, math.Floor(math.Log10(seconds))+1)
		}
	}
	x := func(percent float64) float64 { return left + percent/100*(right-left) }
	y := func(seconds float64) float64 { return bottom - (math.Log10(seconds)-low)/(high-low)*(bottom-top) }

	title, unit := "Mean response time", " s"
	if len(rows[0].Slowdown) > 0 {
		title, unit = "A download's time, over its time alone on the best mirror", "×"
	}

	var svg strings.Builder
	fmt.Fprintf(&svg, `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 700 400" font-family="sans-serif" font-size="13">
<rect width="700" height="400" fill="#fff"/>
<text x="%g" y="24" font-size="15">%s</text>
<text x="%g" y="390" text-anchor="middle">demand, as a share of all mirrors' capacity</text>
`, left, title, x(50))
	for _, seconds := range gridLines(low, high) {
		fmt.Fprintf(&svg, `<path d="M%g %.1fH%g" stroke="#ddd"/><text x="%g" y="%.1f" text-anchor="end">%.4g%s</text>`+"\n",
			left, y(seconds), right, left-8, y(seconds)+4, seconds, unit)
	}
	for percent := 0.0; percent <= 100; percent += 20 {
		fmt.Fprintf(&svg, `<text x="%g" y="%g" text-anchor="middle">%g%%</text>`+"\n", x(percent), bottom+20, percent)
	}
	for i, policy := range policies {
		colour := colours[slices.Index(Policies, policy)]
		var points strings.Builder
		for _, row := range rows {
			fmt.Fprintf(&points, "%.1f,%.1f ", x(row.Utilisation), y(row.Figures()[policy]))
			fmt.Fprintf(&svg, `<circle cx="%.1f" cy="%.1f" r="3" fill="%s"/>`, x(row.Utilisation), y(row.Figures()[policy]), colour)
		}
		fmt.Fprintf(&svg, `<polyline points="%s" fill="none" stroke="%s" stroke-width="2"/><text x="%g" y="%g" fill="%[2]s">● %[5]s</text>`+"\n",
			points.String(), colour, right+16, top+20*float64(i+1), strings.ReplaceAll(policy, "_", " "))
	}
	return svg.String() + "</svg>\n"
}

// gridLines returns the powers of ten between two exponents. A single decade gets 2, 3 and 5 too.
func gridLines(low, high float64) (lines []float64) {
	for power := low; power <= high; power++ {
		lines = append(lines, math.Pow(10, power))
	}
	if len(lines) == 2 {
		lines = append(lines, 2*lines[0], 3*lines[0], 5*lines[0])
	}
	return lines
}
