package sim

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"reflect"
	"slices"
	"strings"

	"github.com/coredns-dss/dss/internal/fastest"
	"github.com/coredns-dss/dss/plugin/pkg/textfile"
)

// Layout is a service's mirrors, and where its clients are.
type Layout struct {
	Mirrors []Mirror `json:"mirrors"`
	Sites   []Site   `json:"sites"`
}

// Mirror serves one request at a time.
type Mirror struct {
	Name     string  `json:"name"`
	Capacity float64 `json:"capacity"` // requests a second
	NoAgent  bool    `json:"no_agent"`
	MaxShare float64 `json:"max_share"` // in percent; 0 for none
	Position
}

// Position is in degrees north and east. It may be left out.
type Position struct {
	Latitude  *float64 `json:"latitude"`
	Longitude *float64 `json:"longitude"`
}

func (p Position) place() (place fastest.Place) {
	if p.Latitude != nil && p.Longitude != nil {
		place, _ = fastest.PlaceAt(*p.Latitude, *p.Longitude)
	}
	return place
}

func (p Position) check() error {
	if p != (Position{}) && !p.place().Known() {
		return errors.New("expected both a latitude from -90 to 90 and a longitude from -180 to 180")
	}
	return nil
}

// maxNetworks is what a site's /32 holds.
const maxNetworks = 1 << 16

// Site is the clients in one place.
type Site struct {
	Name   string    `json:"name"`
	Demand float64   `json:"demand"` // relative to the other sites
	RTT    []float64 `json:"rtt_ms"` // to each mirror
	// Networks is how many client prefixes share the demand. 0 means 1.
	Networks int `json:"networks"`
	Position
}

func (s Site) networks() int { return max(s.Networks, 1) }

// squareDegrees is the side of the random layouts' square, laid on the equator.
const squareDegrees = 77

func inSquare(x, y float64) Position {
	return Position{new((y - 0.5) * squareDegrees), new((x - 0.5) * squareDegrees)}
}

// RandomLayouts scatters 2 to 6 mirrors, of 10 to 40 requests a second, and 30
// sites over a square whose diagonal is 200 ms.
func RandomLayouts(seed uint64, count int) []Layout {
	random := rand.New(rand.NewPCG(seed, 0))
	layouts := make([]Layout, count)
	for i := range layouts {
		l := &layouts[i]
		var places [][2]float64
		for range 2 + random.IntN(5) {
			capacity, x, y := 10+30*random.Float64(), random.Float64(), random.Float64()
			l.Mirrors = append(l.Mirrors, Mirror{Capacity: capacity, Position: inSquare(x, y)})
			places = append(places, [2]float64{x, y})
		}
		for range 30 {
			site, x, y := Site{Demand: 0.5 + random.Float64()}, random.Float64(), random.Float64()
			site.Position = inSquare(x, y)
			for _, p := range places {
				site.RTT = append(site.RTT, 5+195*math.Hypot(p[0]-x, p[1]-y)/math.Sqrt2)
			}
			l.Sites = append(l.Sites, site)
		}
	}
	return layouts
}

// ReadLayout reads a layout from a JSON file.
func ReadLayout(path string) (l Layout, err error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return l, err
	}
	if data, err = textfile.Decode(data); err != nil {
		return l, fmt.Errorf("%s: %w", path, err)
	}
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(&l); err != nil {
		offset, cause := explainJSON(err)
		if offset > 0 {
			path = fmt.Sprintf("%s:%d", path, 1+bytes.Count(data[:offset], []byte("\n")))
		}
		return l, fmt.Errorf("%s: %s", path, cause)
	}
	if err := l.check(); err != nil {
		return l, fmt.Errorf("%s: %w", path, err)
	}
	return l, nil
}

// explainJSON words an error without Go's types, and says where it is, or 0.
func explainJSON(err error) (offset int64, cause string) {
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		return syntax.Offset, err.Error()
	}
	if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		expected := map[reflect.Kind]string{reflect.String: "a text in quotes", reflect.Slice: "a list in brackets", reflect.Struct: "an object in braces"}
		return wrong.Offset, fmt.Sprintf("%s: expected %s, found a JSON %s", cmp.Or(wrong.Field, "the layout"), cmp.Or(expected[wrong.Type.Kind()], "a number without quotes"), wrong.Value)
	}
	switch {
	case errors.Is(err, io.EOF):
		return 0, "the file is empty; `dssctl simulate --help` shows a layout"
	case errors.Is(err, io.ErrUnexpectedEOF):
		return 0, "the file ends before a bracket or a brace is closed"
	}
	return 0, strings.TrimPrefix(err.Error(), "json: ")
}

func (l Layout) check() error {
	if len(l.Mirrors) == 0 || len(l.Sites) == 0 {
		return errors.New("a layout needs at least one mirror and one site")
	}
	for i, m := range l.Mirrors {
		if m.Capacity <= 0 {
			return fmt.Errorf("mirror %d (%s): capacity must be more than 0", i+1, m.Name)
		}
		if m.MaxShare < 0 || m.MaxShare > 100 {
			return fmt.Errorf("mirror %d (%s): max_share must be a percentage, up to 100", i+1, m.Name)
		}
		if err := m.check(); err != nil {
			return fmt.Errorf("mirror %d (%s): %w", i+1, m.Name, err)
		}
	}
	networks := 0
	for i, s := range l.Sites {
		if s.Demand <= 0 || len(s.RTT) != len(l.Mirrors) || slices.Min(s.RTT) <= 0 {
			return fmt.Errorf("site %d (%s): expected a demand and %d values in rtt_ms, all more than 0", i+1, s.Name, len(l.Mirrors))
		}
		if err := s.check(); err != nil {
			return fmt.Errorf("site %d (%s): %w", i+1, s.Name, err)
		}
		networks += s.networks()
		if s.Networks < 0 || s.Networks > maxNetworks || networks > fastest.MaxNetworks {
			return fmt.Errorf("site %d (%s): networks must be from 1 to %d, and at most %d in all", i+1, s.Name, maxNetworks, fastest.MaxNetworks)
		}
	}
	return nil
}

func (l Layout) hasPlaces() bool {
	return !slices.ContainsFunc(l.Mirrors, func(m Mirror) bool { return !m.place().Known() }) &&
		!slices.ContainsFunc(l.Sites, func(s Site) bool { return !s.place().Known() })
}

func (l Layout) capacity() (total float64) {
	for _, m := range l.Mirrors {
		total += m.Capacity
	}
	return total
}

// demands returns the running total of the sites' shares, which ends at 1.
func (l Layout) demands() []float64 {
	demands := make([]float64, len(l.Sites))
	for i, s := range l.Sites {
		demands[i] = s.Demand
	}
	return runningShares(demands)
}

func runningShares(values []float64) []float64 {
	totals := make([]float64, len(values))
	sum := 0.0
	for i, value := range values {
		sum += value
		totals[i] = sum
	}
	for i := range totals {
		totals[i] /= sum
	}
	return totals
}
