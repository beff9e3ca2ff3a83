package zonefile

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/internal/dnsutil"
)

// rdataParser reads the data of ordinary records.
type rdataParser struct {
	library library
	wire    []byte
}

func (p *rdataParser) parse(rrtype uint16, data []token, origin string) (dns.RR, error) {
	_, known := dns.TypeToRR[rrtype]
	switch {
	case rrtype == 0 || rrtype == dns.TypeOPT || 128 <= rrtype && rrtype <= 255:
		return nil, errors.New("this type belongs in messages, not in zones")
	case len(data) == 0 && rrtype == dns.TypeAPL:
		return new(dns.APL), nil
	case len(data) == 0:
		return nil, errors.New("the record has no data")
	case isGeneric(data):
		return p.parseGeneric(rrtype, data)
	case isOpaque(rrtype):
		return p.parseOpaque(rrtype, data, origin)
	case !known || rrtype == dns.TypeNULL:
		return nil, fmt.Errorf(`this type cannot be read as text; write it as TYPE%d \# LENGTH HEX (RFC 3597)`, rrtype)
	case rrtype == dns.TypeA || rrtype == dns.TypeAAAA:
		return parseAddress(rrtype, data)
	case rrtype == dns.TypeLOC:
		return p.parseLOC(data)
	}
	if rr := parsePlain(rrtype, data, origin); rr != nil {
		return rr, nil
	}
	data, err := respell(rrtype, data)
	if err != nil {
		return nil, err
	}
	var rr dns.RR
	switch rrtype {
	case dns.TypeCAA, dns.TypeURI:
		return p.parseWithText(rrtype, data)
	case dns.TypeSVCB, dns.TypeHTTPS:
		rr, err = p.parseBinding(rrtype, data, origin)
	default:
		rr, err = p.library.parse(rrtype, data, origin)
	}
	if err == nil {
		err = validate(rr)
	}
	if err != nil {
		return nil, err
	}
	return p.throughWire(rr, slices.ContainsFunc(data, func(t token) bool { return strings.ContainsFunc(t.text, needsEscape) }))
}

// parseAddress spares most of a zone's records the way through the library.
func parseAddress(rrtype uint16, data []token) (dns.RR, error) {
	address, err := netip.ParseAddr(data[0].text)
	ok := err == nil && len(data) == 1 && !data[0].quoted && address.Zone() == ""
	switch {
	case ok && rrtype == dns.TypeA && address.Is4():
		return &dns.A{A: address.AsSlice()}, nil
	case ok && rrtype == dns.TypeAAAA && address.Is6():
		return &dns.AAAA{AAAA: address.AsSlice()}, nil
	case rrtype == dns.TypeA:
		return nil, fmt.Errorf("expected one IPv4 address, found %.80q", joinTokens(data, true))
	}
	return nil, fmt.Errorf("expected one IPv6 address, found %.80q", joinTokens(data, true))
}

// throughWire packs the record and unpacks it again. miekg/dns checks hex,
// base64 and lengths only when it packs, which would be in a reply; and what
// it unpacks has one spelling, so duplicates can be found.
func (p *rdataParser) throughWire(rr dns.RR, escaped bool) (dns.RR, error) {
	switch rr := rr.(type) {
	case *dns.NSEC:
		slices.Sort(rr.TypeBitMap)
	case *dns.NSEC3:
		slices.Sort(rr.TypeBitMap)
	case *dns.CSYNC:
		slices.Sort(rr.TypeBitMap)
	}
	p.wire = dnsutil.RoomFor(p.wire, rr)
	n, err := dns.PackRR(rr, p.wire[:min(len(p.wire), dns.MaxMsgSize)], 0, nil, false)
	if err != nil {
		return nil, fmt.Errorf("the data is malformed or too long: %w", err)
	}
	switch rr.(type) {
	case *dns.NS, *dns.CNAME, *dns.MX, *dns.PTR, *dns.SRV:
		if !escaped && n < 255 {
			return rr, nil // a short, plain name has only one spelling
		}
	}
	if rr, _, err = dns.UnpackRR(p.wire[:n], 0); err != nil {
		return nil, fmt.Errorf("the data is malformed: %w", err)
	}
	return rr, nil
}

func joinTokens(tokens []token, keepGlue bool) string {
	var out strings.Builder
	for i, t := range tokens {
		if i > 0 && (!t.glued || !keepGlue) {
			out.WriteByte(' ')
		}
		if t.quoted {
			out.WriteString(`"` + t.text + `"`)
		} else {
			out.WriteString(t.text)
		}
	}
	return out.String()
}
