package zonefile

import (
	"encoding/hex"
	"errors"
	"slices"
	"strings"

	"github.com/miekg/dns"
)

// unknownType makes miekg/dns read generic data as mere bytes.
const unknownType = 65534

func isGeneric(data []token) bool {
	return len(data) > 0 && !data[0].quoted && data[0].text == `\#`
}

// isOpaque lists the types that miekg/dns would pack wrongly, and that are
// therefore kept as bytes.
func isOpaque(rrtype uint16) bool { return rrtype == dns.TypeAMTRELAY || rrtype == dns.TypeISDN }

// parseGeneric reads RFC 3597's form. A known type must come out as the same
// bytes, since miekg/dns would drop or add some without a word.
func (p *rdataParser) parseGeneric(rrtype uint16, data []token) (dns.RR, error) {
	rr, err := p.library.parse(unknownType, data, p.library.origin)
	if err != nil {
		return nil, err
	}
	generic := rr.(*dns.RFC3597)
	generic.Hdr.Rrtype, generic.Rdata = rrtype, strings.ToLower(generic.Rdata)
	wire, err := hex.DecodeString(generic.Rdata)
	if err != nil {
		return nil, errors.New(`expected \# LENGTH and hex digits`)
	}
	if _, known := dns.TypeToRR[rrtype]; !known || isOpaque(rrtype) {
		return generic, nil
	}
	generic.Hdr.Rdlength = uint16(len(wire))
	rr, _, err = dns.UnpackRRWithHeader(generic.Hdr, wire, 0)
	var again dns.RFC3597
	if err != nil || again.ToRFC3597(rr) != nil || again.Rdata != generic.Rdata || len(wire) == 0 && rrtype != dns.TypeNULL && rrtype != dns.TypeAPL {
		return nil, errors.New("these bytes are not data of this type")
	}
	return rr, validate(rr)
}

// parseOpaque has miekg/dns pack the part that it gets right, and mends the rest.
func (p *rdataParser) parseOpaque(rrtype uint16, data []token, origin string) (dns.RR, error) {
	data = slices.Clone(data)
	discovery := rrtype == dns.TypeAMTRELAY && len(data) > 1 && data[1].text == "1"
	if discovery {
		data[1].text = "0" // with the D bit set it leaves the relay out
	} else if rrtype == dns.TypeISDN {
		quote(data)
	}
	rr, err := p.library.parse(rrtype, data, origin)
	if err != nil {
		return nil, err
	}
	generic := new(dns.RFC3597)
	if err := generic.ToRFC3597(rr); err != nil {
		return nil, err
	}
	wire, _ := hex.DecodeString(generic.Rdata)
	if discovery {
		wire[1] |= 0x80
	} else if rrtype == dns.TypeISDN && len(data) == 1 {
		if wire[len(wire)-1] != 0 {
			return nil, errors.New("expected an address without spaces")
		}
		wire = wire[:len(wire)-1] // it adds an empty subaddress
	}
	generic.Rdata = hex.EncodeToString(wire)
	return generic, nil
}
