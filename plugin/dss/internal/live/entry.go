package live

import (
	"net/netip"
	"slices"
	"time"

	"github.com/coredns-dss/dss/plugin/pkg/record"
)

// RecordID names one DSS record of a zone.
type RecordID struct {
	Name    string
	Address netip.Addr
	Service record.Service
}

// Kind tells the two entries of a record apart. They are kept apart so that
// an agent's report can never overwrite an admin's drain.
type Kind int

// The kinds of entry.
const (
	Report Kind = iota
	Drain
)

// ID names an entry.
type ID struct {
	RecordID
	Kind Kind
}

// Entry is the last report or drain for a record. It never changes once made.
// Its JSON is a stored format.
type Entry struct {
	// Version is when a server took it, in Unix nanoseconds, but always above
	// the version that it replaced. Among servers the highest wins.
	Version int64   `json:"version"`
	Server  string  `json:"server,omitempty"` // the one that took it
	Load    uint8   `json:"load,omitempty"`
	Down    bool    `json:"down,omitempty"`
	Lease   uint32  `json:"lease,omitempty"` // seconds
	Expired bool    `json:"expired,omitempty"`
	Drained bool    `json:"drained,omitempty"`
	Signed  []Stamp `json:"signed,omitempty"`
}

// Stamp is the last second in which a key signed for a record, and the
// messages of that second.
type Stamp struct {
	Key  string   `json:"key"`
	Time int64    `json:"time"`
	MACs []string `json:"macs"` // the start of each, in hex
}

// Item is an entry with its ID. A nil entry means that there is none.
type Item struct {
	ID
	*Entry
}

const (
	maxMACs = 128
	// stampLife is longer than any TSIG fudge, so an older message fails by its time alone.
	stampLife = 24 * time.Hour
)

func (e *Entry) lease() time.Duration { return time.Duration(e.Lease) * time.Second }

// Newer reports whether e replaces other. Either may be nil.
func (e *Entry) Newer(other *Entry) bool {
	switch {
	case e == nil || other == nil:
		return e != nil
	case e.Version != other.Version:
		return e.Version > other.Version
	case e.Server != other.Server:
		return e.Server > other.Server
	}
	return e.Expired && !other.Expired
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

// successor returns an empty entry that replaces e, which may be nil.
func (e *Entry) successor(by Signature, server string, now time.Time) *Entry {
	next := &Entry{Version: now.UnixNano(), Server: server, Signed: []Stamp{{by.Key, by.Time, []string{by.MAC}}}}
	if e == nil {
		return next
	}
	next.Version = max(next.Version, e.Version+1)
	for _, s := range e.Signed {
		if s.Key == by.Key && s.Time == by.Time {
			next.Signed[0].MACs = slices.Concat(next.Signed[0].MACs, s.MACs[:min(len(s.MACs), maxMACs-1)])
		} else if s.Key != by.Key && now.Sub(time.Unix(s.Time, 0)) < stampLife {
			next.Signed = append(next.Signed, s)
		}
	}
	return next
}
