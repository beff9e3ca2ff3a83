package content

import (
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/coredns/coredns/plugin/file"
	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/plugin/dss/internal/live"
)

// View is what queries read: one zone file under one policy.
type View struct {
	*Content
	Live    map[string]*live.Name // the names with DSS, by owner
	Origin  string
	LiveTTL time.Duration
	// HasWildcards is set if any of Live is a wildcard.
	HasWildcards bool
	current      atomic.Pointer[dns.SOA]
	list         []*live.Name // by index
}

// NewView returns a view that has no SOA yet; see [View.SetSOA].
func NewView(origin string, content *Content, names map[string]*live.Name, liveTTL time.Duration) *View {
	v := &View{Content: content, Live: names, Origin: origin, LiveTTL: liveTTL, list: make([]*live.Name, len(names))}
	for _, n := range names {
		v.list[n.Index] = n
		v.HasWildcards = v.HasWildcards || strings.HasPrefix(n.Owner, "*.")
	}
	return v
}

// Static returns the zone as CoreDNS's file plugin would serve it.
func (v *View) Static() *file.Zone { return v.tree }

// SOA returns the SOA with the current serial.
func (v *View) SOA() *dns.SOA { return v.current.Load() }

// SetSOA changes the serial that is served.
func (v *View) SetSOA(soa *dns.SOA) { v.current.Store(soa) }

// List returns the names with DSS, by their index.
func (v *View) List() []*live.Name { return v.list }

// PutSerial replaces the zone file's SOA in a section that [View.Static] gave.
// The tree's own cannot change, since it is not always read under its lock.
func (v *View) PutSerial(section []dns.RR) {
	if len(section) > 0 && section[0] == v.soa {
		section[0] = v.SOA()
	}
}

// Source returns the name whose records answer for a name that has an answer:
// itself, or else the nearest wildcard. It returns "" if there is none.
func (v *View) Source(name string) string {
	if name == v.Origin {
		return name
	}
	if _, ok := v.tree.Search(name); ok {
		return name
	}
	for next, end := dns.NextLabel(name, 0); !end; next, end = dns.NextLabel(name, next) {
		if wildcard, ok := v.tree.Search("*." + name[next:]); ok {
			return wildcard.Name()
		}
	}
	return ""
}

// Types returns the types at exactly this name, in order.
func (v *View) Types(name string) []uint16 {
	var types []uint16
	if name == v.Origin {
		types = append(types, dns.TypeSOA)
	}
	if node, ok := v.tree.Search(name); ok && name != "" {
		types = append(types, slices.Sorted(slices.Values(node.Types()))...)
	}
	return types
}

// RRset returns the records of a type at exactly this name, as they are served.
func (v *View) RRset(name string, rrtype uint16) []dns.RR {
	if n := v.Live[name]; n != nil && live.Owns(rrtype) {
		return n.Answer().For(rrtype).Answer
	}
	switch {
	case name == v.Origin && rrtype == dns.TypeSOA:
		return []dns.RR{v.SOA()}
	case name == v.Origin && rrtype == dns.TypeNS:
		return v.tree.NS
	}
	if node, ok := v.tree.Search(name); ok {
		return node.Type(rrtype)
	}
	return nil
}
