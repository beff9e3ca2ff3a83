package webcheck

import (
	"cmp"
	"errors"
	"net/http"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// mostAhead is how far a mirror's clock may be ahead of ours.
const mostAhead = time.Minute

var unixSeconds = regexp.MustCompile(`^(\d{9,10})(\.\d+)?$`)

// layouts are RFC 3339's, and those of date in the C and English locales and with -R.
var layouts = []string{
	time.RFC3339, "2006-01-02 15:04:05Z07:00",
	"Mon Jan 2 15:04:05 -0700 2006", "Mon Jan 2 3:04:05 PM -0700 2006", "Mon 2 Jan 15:04:05 -0700 2006",
	"Mon 2 Jan 2006 15:04:05 -0700", "Mon 2 Jan 2006 3:04:05 PM -0700", "Mon, 2 Jan 2006 15:04:05 -0700",
}

// offsets has the time zones' abbreviations that mean one thing. Package time would take any for UTC.
var offsets = map[string]string{
	"UTC": "+0000", "GMT": "+0000", "WET": "+0000", "WEST": "+0100", "BST": "+0100", "CET": "+0100", "CEST": "+0200",
	"EET": "+0200", "EEST": "+0300", "MSK": "+0300", "JST": "+0900", "KST": "+0900", "AEST": "+1000", "AEDT": "+1100",
	"EST": "-0500", "EDT": "-0400", "MST": "-0700", "MDT": "-0600", "PDT": "-0700",
}

// timeOf returns the time that a body starts with, or else that of its header.
func timeOf(body, lastModified string, now time.Time) (time.Time, error) {
	at, ok := leadingTime(body)
	if !ok {
		var err error
		if at, err = http.ParseTime(lastModified); err != nil {
			return at, wrongAnswer{errors.New("the body does not start with a time, and there is no Last-Modified")}
		}
	}
	if at.Sub(now) > mostAhead {
		return time.Time{}, wrongAnswer{errors.New("the time of its content is in the future")}
	}
	return at.UTC().Truncate(time.Second), nil
}

func leadingTime(body string) (time.Time, bool) {
	const longest = 100
	body = strings.TrimLeft(body, "\ufeff \t\r\n")
	words := strings.Fields(body[:min(len(body), longest)])
	if len(words) == 0 {
		return time.Time{}, false
	}
	if m := unixSeconds.FindStringSubmatch(words[0]); m != nil {
		seconds, _ := strconv.ParseInt(m[1], 10, 64)
		return time.Unix(seconds, 0), true
	}
	for i, word := range words {
		if len(word) == len("+03") && (word[0] == '+' || word[0] == '-') {
			word += "00"
		}
		words[i] = cmp.Or(offsets[word], word)
	}
	for _, layout := range layouts {
		count := min(len(strings.Fields(layout)), len(words))
		if at, err := time.Parse(layout, strings.Join(words[:count], " ")); err == nil {
			return at, true
		}
	}
	return time.Time{}, false
}
