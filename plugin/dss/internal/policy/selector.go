package policy

import (
	"net/netip"
	"slices"

	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/internal/dnsutil"
	"github.com/coredns-dss/dss/internal/fastest"
)

// Selector picks mirrors in an option: by their address, or by their host and those below it.
type Selector struct {
	Prefix  netip.Prefix
	Host    string
	IsExact bool // none below it
}

// Identity is all that a mirror is known by.
type Identity struct {
	Address netip.Addr
	Hosts   []string
}

// Picks reports whether a mirror is meant.
func (s Selector) Picks(m Identity) bool {
	switch {
	case s.Host == "":
		return s.Prefix.Contains(m.Address)
	case s.IsExact:
		return slices.Contains(m.Hosts, s.Host)
	}
	return slices.ContainsFunc(m.Hosts, func(host string) bool { return dnsutil.Within(host, s.Host) })
}

// AnyPicks reports whether any of the selectors does.
func AnyPicks(selectors []Selector, m Identity) bool {
	return slices.ContainsFunc(selectors, func(s Selector) bool { return s.Picks(m) })
}

// bestMatch returns the value for a mirror's own address, or else for its longest name, or else for its longest prefix.
func bestMatch[Value float64 | fastest.Place](values map[Selector]Value, m Identity) (value Value, ok bool) {
	if len(values) == 0 {
		return value, false
	}
	byPrefix := func(bits int) (Value, bool) {
		value, ok := values[Selector{Prefix: netip.PrefixFrom(m.Address, bits).Masked()}]
		return value, ok
	}
	if value, ok = byPrefix(m.Address.BitLen()); ok {
		return value, true
	}
	longest := ""
	for _, host := range m.Hosts {
		for _, start := range dns.Split(host) {
			if _, ok := values[Selector{Host: host[start:]}]; ok && len(host[start:]) > len(longest) {
				longest = host[start:]
			}
		}
	}
	if longest != "" {
		return values[Selector{Host: longest}], true
	}
	for bits := m.Address.BitLen() - 1; bits >= 0 && !ok; bits-- {
		value, ok = byPrefix(bits)
	}
	return value, ok
}
