package coordinates

import (
	"fmt"
	"testing"
)

func TestCoordinatesAsMapsGiveThem(t *testing.T) {
	for want, texts := range map[string][]string{
		"50.11 8.68": {
			"50.11 8.68", "50.11, 8.68", "50.11,8.68", "(50.11, 8.68)", "+50.11;+8.68", "50,11 8,68", "50,11, 8,68", "50.11\u00a08.68", "5.011e1 8.68",
			"50.11°N 8.68°E", "50.11° N, 8.68° E", "8.68E 50.11N", `50°06'36"N 8°40'48"E`, "50° 6′ 36″ N, 8° 40′ 48″ E", "50°6.6'N 8°40.8'E",
		},
		"-33.87 -74.01": {"-33.87 -74.01", "\u221233.87, \u221274.01", "33.87°S 74.01°W"},
		"50.00 8.00":    {"50,8", "50, 8", "50 8", "50. 8."},
		"none": {
			"", "50.11", "91 0", "0 181", "NaN 1", "50 8 1", "50N 8", "50N 8N", "50E 8W", "-50N 8E", "50 8 e", "50°61'N 8°E", "50 192.0.2.1", "north east",
		},
	} {
		for _, text := range texts {
			got := "none"
			if latitude, longitude, ok := Parse(text); ok {
				got = fmt.Sprintf("%.2f %.2f", latitude, longitude)
			}
			if got != want {
				t.Errorf("%q: got %s, want %s", text, got, want)
			}
		}
	}
}
