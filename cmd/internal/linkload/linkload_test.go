package linkload

import (
	"math"
	"testing"
	"time"
)

// busy is an interval in which some clients were sending throughout. Its rates are in Mbit/s.
func busy(sent, top, senders float64) Interval {
	return Interval{Length: 5 * time.Second, Sent: 1e6 * sent, Top: 1e6 * top, Senders: senders, Sustained: true}
}

func isNear(got, want float64) bool { return math.Abs(got-want) < 0.01 }

func TestALinkIsFullWhenItIsBusyAndNobodyIsFast(t *testing.T) {
	bursts := busy(100, 10, 20)
	bursts.Sustained = false
	for why, c := range map[string]struct {
		Interval
		byPeak, byRate float64
	}{
		"twenty clients share it":   {busy(100, 5, 20), 0.98, 0.98},
		"one client takes it all":   {busy(100, 100, 1), 0.13, 0.67},
		"somebody gets 600 Mbit/s":  {busy(1000, 600, 20), 0.25, 0.25},
		"it is half used":           {busy(50, 50, 5), 0.52, 0.40},
		"two slow clients":          {busy(4, 2, 2), 0.02, 0.04},
		"nobody sends for long":     {bursts, 0, 0.95},
		"it carries nothing at all": {Interval{Length: time.Second}, 0, 0},
	} {
		peak := Peak(100e6)
		if byPeak, byRate := peak.Load(c.Interval), c.AtRate(100e6); !isNear(byPeak, c.byPeak) || !isNear(byRate, c.byRate) {
			t.Errorf("%s: %.2f by its peak, and %.2f by its rate", why, byPeak, byRate)
		}
	}
}

func TestAPeakFadesOnlyWhileManyClientsGetEvenShares(t *testing.T) {
	for why, c := range map[string]struct {
		Interval
		lasting     time.Duration
		least, most Peak
	}{
		"they do":            {busy(100, 12, 20), 3 * time.Minute, 1240e6, 1260e6},
		"they go on":         {busy(100, 12, 20), 7 * time.Minute, 100e6, 100e6},
		"their lines differ": {busy(100, 16, 20), time.Hour, 10e9, 10e9},
		"they are few":       {busy(100, 6, 19), time.Hour, 10e9, 10e9},
		"it is idle":         {Interval{Length: time.Minute}, 1000 * time.Hour, 10e9, 10e9},
	} {
		peak := Peak(10e9)
		for range c.lasting / c.Length {
			peak.Load(c.Interval)
		}
		if peak < c.least || peak > c.most {
			t.Errorf("%s: 10 Gbit/s became %.0f Mbit/s", why, peak/1e6)
		}
	}
}

func TestAShortBurstIsNoRate(t *testing.T) {
	if burst, steady := RateOf(1e6, time.Millisecond), RateOf(1e6, time.Second); burst != 20e6 || steady != 1e6 {
		t.Errorf("got %g and %g", burst, steady)
	}
}

func TestSendingForNineTenthsOfAnIntervalIsSustained(t *testing.T) {
	if i := (Interval{Length: 10 * time.Second}); !i.IsThroughout(9*time.Second) || i.IsThroughout(8*time.Second) {
		t.Error("the border is elsewhere")
	}
}
