package facts

import (
	"slices"
	"time"
)

const (
	maxMACs = 128
	// StampLife is longer than any TSIG fudge, so an older message fails by its time alone.
	StampLife = 24 * time.Hour
	// mostAhead is twice the usual fudge. A later stamp is from a time when the clocks were wrong.
	mostAhead = 10 * time.Minute
)

// Signature identifies a signed message.
type Signature struct {
	Key  string
	Time int64  // Time Signed
	MAC  string // its start, in hex
}

// IsBefore reports whether a message was signed before another that has been applied, and so may be a replay.
func (s Signature) IsBefore(applied int64, now time.Time) bool {
	return s.Time < applied && time.Unix(applied, 0).Sub(now) <= mostAhead
}

// Stamp is the last second in which a key signed for a record, and the
// messages of that second.
type Stamp struct {
	Key  string   `json:"key"`
	Time int64    `json:"time"`
	MACs []string `json:"macs"` // the start of each, in hex
}

// Signer returns the key whose message made the entry, or "".
func (e *Entry) Signer() string {
	if len(e.Signed) == 0 {
		return ""
	}
	return e.Signed[0].Key
}

func (e *Entry) stamp(key string) Stamp {
	if e != nil {
		for _, s := range e.Signed {
			if s.Key == key {
				return s
			}
		}
	}
	return Stamp{}
}

// StampsAfter returns the stamps for an entry that replaces e, which may be nil.
// The first is that of the message.
func (e *Entry) StampsAfter(by Signature, now time.Time) []Stamp {
	stamps := []Stamp{{by.Key, by.Time, []string{by.MAC}}}
	if e == nil {
		return stamps
	}
	for _, s := range e.Signed {
		if s.Key == by.Key && s.Time == by.Time {
			stamps[0].MACs = slices.Concat(stamps[0].MACs, s.MACs[:min(len(s.MACs), maxMACs-1)])
		} else if s.Key != by.Key && now.Sub(time.Unix(s.Time, 0)) < StampLife {
			stamps = append(stamps, s)
		}
	}
	return stamps
}

// IsAfter reports whether the entry has a later message of the same key.
func (e *Entry) IsAfter(by Signature, now time.Time) bool {
	return by.IsBefore(e.stamp(by.Key).Time, now)
}

// IsFrom reports whether this very message has been applied to the entry.
func (e *Entry) IsFrom(by Signature) bool {
	last := e.stamp(by.Key)
	return last.Time == by.Time && slices.Contains(last.MACs, by.MAC)
}

// SharesMessage reports whether one message made both entries. The first may be nil.
func (e *Entry) SharesMessage(other *Entry) bool {
	if e == nil {
		return false
	}
	// Versions differ where one had to rise above a clock that was ahead.
	return e.Version == other.Version || e.lastMAC() != "" && e.lastMAC() == other.lastMAC()
}

func (e *Entry) lastMAC() string {
	if len(e.Signed) == 0 || len(e.Signed[0].MACs) == 0 {
		return ""
	}
	return e.Signed[0].MACs[0]
}
