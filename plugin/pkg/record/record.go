// Package record defines the DSS resource record: its fields, its text, and
// its two wire forms.
//
// Inside a [dns.Msg] a DSS record is a [dns.RFC3597], as miekg/dns unpacks it,
// so importing this package registers nothing globally.
package record

import (
	"net/netip"

	"github.com/coredns-dss/dss/internal/protocol"
)

// Type is the DSS type code, from the private-use range.
const Type uint16 = protocol.TypeDSS

// DSS describes one service of one mirror. Times are in milliseconds.
type DSS struct {
	Address  netip.Addr
	Priority uint8  // 0 is tried first
	Load     uint8  // 0 idle, 255 saturated
	Impact   uint8  // weight of distance
	Request  uint8  // probes to send
	Interval uint16 // between probes
	Service  Service
	Time     uint16 // from the first probe until ranking
	Refresh  uint16 // pause before another round
	Timeout  uint16 // from the first probe until a silent mirror is unavailable
	Flags    Flags
}

// Pick returns one record for each address, in the order the addresses first
// appear: the one for service if there is one, else the address's default.
// The default is the record flagged [Default], else the last.
func Pick(records []DSS, service Service) []DSS {
	fit := func(d DSS) int {
		switch {
		case service != (Service{}) && d.Service == service:
			return 2
		case d.Flags.Has(Default):
			return 1
		}
		return 0
	}
	var picked []DSS
	index := make(map[netip.Addr]int, len(records))
	for _, d := range records {
		if i, ok := index[d.Address]; !ok {
			index[d.Address] = len(picked)
			picked = append(picked, d)
		} else if fit(d) >= fit(picked[i]) {
			picked[i] = d
		}
	}
	return picked
}
