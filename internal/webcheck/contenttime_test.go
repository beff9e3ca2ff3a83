package webcheck

import (
	"strings"
	"testing"
	"time"
)

func TestTheTimeOfTheContent(t *testing.T) {
	noon := time.Date(2026, 3, 5, 12, 0, 0, 0, time.UTC)
	const header = "Thu, 05 Mar 2026 11:00:00 GMT"
	for body, want := range map[string]time.Duration{
		"1772712000\n":                             0,
		"\ufeff 1772712000.75 and more":            0,
		"2026-03-05T13:00:00+01:00":                0,
		"2026-03-05 12:00:00+00:00":                0,
		"Thu Mar  5 12:00:00 UTC 2026\nDate: more": 0,
		"Thu Mar  5 01:00:00 PM CET 2026":          0,
		"Thu 05 Mar 2026 03:00:00 PM +03":          0,
		"Thu, 05 Mar 2026 07:00:00 -0500":          0,
		"Thu Mar  5 20:00:00 CST 2026":             -time.Hour, // which is China's too
		"42":                                       -time.Hour,
		"":                                         -time.Hour,
	} {
		if got, err := timeOf(body, header, noon); err != nil || got.Sub(noon) != want {
			t.Errorf("%q gave %v and %v", body, got, err)
		}
	}
	for body, want := range map[string]string{"ok": "no Last-Modified", "1772712120": "in the future"} {
		if _, err := timeOf(body, "", noon); !IsWrongAnswer(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gave %v", body, err)
		}
	}
}
