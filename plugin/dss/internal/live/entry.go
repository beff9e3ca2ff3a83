package live

import (
	"net/netip"
	"slices"
	"time"

	"github.com/coredns-dss/dss/internal/fastest"
	"github.com/coredns-dss/dss/plugin/pkg/record"
)

// EveryName stands for a name in what is held for an address in the whole zone.
const EveryName = ""

// RecordID names one DSS record of a zone.
type RecordID struct {
	Name    string
	Address netip.Addr
	Service record.Service
}

// Kind tells entries apart by who makes them, so that an agent's report can
// never overwrite an admin's drain.
type Kind uint8

// The kinds of entry.
const (
	Report   Kind = iota
	Drain         // or an undrain
	Failure       // of a check
	Absence       // the address has been out of the name, or the zone, since the entry's version
	Pricing       // under policy fastest
	Resolved      // the addresses of a host elsewhere
)

// Shared reports whether a cluster shares this kind. The others are one server's own findings.
func (k Kind) Shared() bool { return k == Report || k == Drain }

// ID names an entry.
type ID struct {
	RecordID
	Kind Kind
	// Wide is set if the entry is the address's and not one record's. It has no service then.
	Wide bool
	// Host is set if the entry is a host's. It has no address then.
	Host string
}

// WideID names an address's entry for a name, or for [EveryName].
func WideID(name string, address netip.Addr, kind Kind) ID {
	return ID{RecordID: RecordID{Name: name, Address: address}, Kind: kind, Wide: true}
}

// Scope says what an entry speaks for.
type Scope string

// The scopes.
const (
	ScopeUnknown Scope = ""        // format 1 did not say
	ScopeService Scope = "service" // its own record
	ScopeAddress Scope = "address" // every record that the address has or will have
	ScopeHost    Scope = "host"    // every address that the host has or will have
	ScopeCopy    Scope = "copy"    // nothing; it repeats a drain for servers of format 1
)

// Entry is the last word of one kind on a record or an address. It never changes
// once made. Its JSON is a stored format.
type Entry struct {
	// Version is when a server took it, in Unix nanoseconds, but always above
	// the versions that it replaced. Among servers the highest wins.
	Version   int64         `json:"version"`
	Server    string        `json:"server,omitempty"` // the one that took it
	Scope     Scope         `json:"scope,omitempty"`
	Load      uint8         `json:"load,omitempty"`
	Down      bool          `json:"down,omitempty"`
	Lease     uint32        `json:"lease,omitempty"` // seconds
	Expired   bool          `json:"expired,omitempty"`
	Ended     int64         `json:"ended,omitempty"` // when it expired, in Unix seconds
	Drained   bool          `json:"drained,omitempty"`
	Reason    string        `json:"reason,omitempty"` // of a failure or a drain
	ForHost   string        `json:"host,omitempty"`   // whose drain an address's follows
	Addresses []netip.Addr  `json:"addresses,omitempty"`
	Price     fastest.Price `json:"price,omitempty"`
	Signed    []Stamp       `json:"signed,omitempty"`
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
	// StampLife is longer than any TSIG fudge, so an older message fails by its time alone.
	StampLife = 24 * time.Hour
)

func (e *Entry) lease() time.Duration { return time.Duration(e.Lease) * time.Second }

func (e *Entry) drains() bool { return e != nil && e.Drained }

// isFarewell reports whether a report is an agent's last: DOWN, for the shortest lease.
func (e *Entry) isFarewell() bool { return e.Down && e.lease() <= MinLease }

// running reports whether an agent still stands behind a report, which may be nil.
func (e *Entry) running() bool { return e != nil && !e.Expired && !e.isFarewell() }

func (e *Entry) withScope(scope Scope) *Entry {
	scoped := *e
	scoped.Scope = scope
	return &scoped
}

// newest returns the later of two entries. Either may be nil.
func newest(a, b *Entry) *Entry {
	if b.Newer(a) {
		return b
	}
	return a
}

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

// stampsAfter returns the stamps for an entry that replaces e, which may be nil.
// The first is that of the message.
func (e *Entry) stampsAfter(by Signature, now time.Time) []Stamp {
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

func (e *Entry) version() int64 {
	if e == nil {
		return 0
	}
	return e.Version
}
