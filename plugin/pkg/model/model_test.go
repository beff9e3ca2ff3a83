package model

import (
	"fmt"
	"math"
	"testing"
	"time"
)

const ms = time.Millisecond

func TestPublishedTransferTimes(t *testing.T) {
	for _, c := range []struct {
		rtt  time.Duration
		loss float64
		want string
	}{
		{62, 0.41, "3.356793 4.585662"}, {16, 0.29, "0.776124 1.521586"}, {28, 0.21, "1.073351 1.539609"},
		{54, 0.16, "1.754366 2.067855"}, {10, 0.49, "0.791374 2.382374"}, {9, 0.53, "0.791456 2.572700"},
		{9, 0.01, "0.071502 0.158593"}, {9, 1, "1.574012 5.994518"}, {500, 0.5, "28.727129 30.342927"},
	} {
		transfer := Transfer{RTT: c.rtt * ms, Loss: c.loss, Bytes: 1e6}
		published, _ := transfer.Seconds(Published)
		padhye, _ := transfer.Seconds(Padhye)
		if got := fmt.Sprintf("%.6f %.6f", published, padhye); got != c.want {
			t.Errorf("%+v: got %s, want %s", transfer, got, c.want)
		}
	}
}

func TestEveryPossibleLossGivesAPositiveTime(t *testing.T) {
	for _, variant := range []Variant{Published, Padhye} {
		for _, loss := range []float64{0, 1e-30, 1e-9, 10, 20, 30, 60, 99.99} {
			got, err := Transfer{RTT: ms, Loss: loss, Bytes: 1e6}.Seconds(variant)
			if err != nil || math.IsNaN(got) || math.IsInf(got, 0) || got <= 0 {
				t.Errorf("%s at %g%%: %v, %v", variant, loss, got, err)
			}
		}
	}
	for _, bad := range []Transfer{{RTT: ms, Loss: 100}, {RTT: -ms}, {RTT: ms, Loss: math.NaN()}, {RTT: ms, Bytes: -1}} {
		if _, err := bad.Seconds(Published); err == nil {
			t.Errorf("%+v was accepted", bad)
		}
	}
}

func TestPublishedCostAndBreakEven(t *testing.T) {
	breakEven, _ := BreakEven(1.2, 1, 0.05)
	got := fmt.Sprintf("%.3f %.3f %.3f %.3f", SelectionCost(1, 50*ms, 20*ms), SelectionCost(2, 50*ms, 20*ms), SelectionCost(3, 50*ms, 20*ms), breakEven)
	if want := "0.050 0.170 0.390 0.250"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}
