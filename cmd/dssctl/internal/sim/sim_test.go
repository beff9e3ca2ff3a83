package sim

import (
	"encoding/xml"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"
)

func TestOneMirrorAgreesWithQueueingTheory(t *testing.T) {
	p := DefaultParams()
	p.Duration = 2 * time.Hour
	// M/M/1 at half of 20 a second takes 0.1 s, and five round trips 0.05 s.
	got := run(Layout{[]Mirror{{Capacity: 20}}, []Site{{Demand: 1, RTT: []float64{10}}}}, 10, "spread", p, 0).meanSeconds()
	if math.Abs(got-0.15) > 0.005 {
		t.Errorf("got %.4f s", got)
	}
}

func TestSpreadHoldsUpUnderLoadAndCostsLittleWithout(t *testing.T) {
	rows, err := Compare(t.Context(), RandomLayouts(1, 40), []float64{10, 80}, DefaultParams())
	if err != nil {
		t.Fatal(err)
	}
	idle, busy := rows[0].Seconds, rows[1].Seconds
	if idle["spread"] > 1.1*idle["metric"] || 3*busy["spread"] > min(busy["metric"], busy["round_robin"]) {
		t.Errorf("got %v", rows)
	}
	if err := xml.Unmarshal([]byte(Chart(rows, DefaultPolicies)), new(struct{})); err != nil {
		t.Error(err)
	}
}

func TestTheSeedDecides(t *testing.T) {
	with := func(seed uint64) []Row {
		p := DefaultParams()
		p.Seed = seed
		rows, _ := Compare(t.Context(), RandomLayouts(seed, 1), []float64{10}, p)
		return rows
	}
	if first := with(1); !reflect.DeepEqual(first, with(1)) || reflect.DeepEqual(first, with(2)) {
		t.Error("the result does not follow the seed")
	}
}

func TestBadLayoutsNameThePlace(t *testing.T) {
	for text, want := range map[string]string{
		"{\n\"mirrors\": [,]}": "layout:2:", `{"mirors": []}`: "mirors", `{}`: "at least one mirror",
		`{"mirrors": [{"capacity": 1}], "sites": [{"name": "eu", "demand": 1}]}`: "site 1 (eu)",
	} {
		path := filepath.Join(t.TempDir(), "layout")
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		if _, err := ReadLayout(path); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gave %v", text, err)
		}
	}
}
