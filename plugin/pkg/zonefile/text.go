package zonefile

import (
	"encoding/hex"
	"fmt"
	"strconv"

	"github.com/miekg/dns"
)

// maxLibraryText is the longest spelling of such a text that miekg/dns packs.
const maxLibraryText = 1024

// standIn is what miekg/dns reads in the text's place.
const standIn = "x"

// parseWithText reads CAA or URI, whose last field takes the rest of the data.
// miekg/dns would refuse over 255 bytes of it.
func (p *rdataParser) parseWithText(rrtype uint16, data []token) (dns.RR, error) {
	if len(data) > 3 {
		return nil, fmt.Errorf("expected 3 fields, found %d; put text with spaces in quotes", len(data))
	}
	text := data[2].text
	rr, err := p.library.parse(rrtype, []token{data[0], data[1], {text: standIn, quoted: true}}, p.library.origin)
	if err == nil {
		err = validate(rr)
	}
	if err != nil {
		return nil, err
	}
	if len(text) > maxLibraryText {
		return withBytes(rr, unescape(text))
	}
	switch rr := rr.(type) {
	case *dns.CAA:
		rr.Value = escape(unescape(text))
	case *dns.URI:
		rr.Target = escape(unescape(text))
	}
	return rr, nil
}

func withBytes(head dns.RR, rest []byte) (dns.RR, error) {
	generic := new(dns.RFC3597)
	if err := generic.ToRFC3597(head); err != nil {
		return nil, err
	}
	generic.Rdata = generic.Rdata[:len(generic.Rdata)-2*len(standIn)] + hex.EncodeToString(rest)
	if size := len(generic.Rdata) / 2; size > maxDataBytes {
		return nil, fmt.Errorf("the data has %d bytes, and a message holds %d", size, maxDataBytes)
	}
	return generic, nil
}

// unescape takes text whose escapes the lexer has checked.
func unescape(text string) []byte {
	var out []byte
	for i := 0; i < len(text); i++ {
		switch {
		case text[i] != '\\':
			out = append(out, text[i])
		case isDigit(text[i+1]):
			n, _ := strconv.Atoi(text[i+1 : i+4])
			out = append(out, byte(n))
			i += 3
		default:
			out = append(out, text[i+1])
			i++
		}
	}
	return out
}

// escape gives bytes their shortest spelling, so that equal texts are equal strings.
func escape(raw []byte) string {
	var out []byte
	for _, c := range raw {
		if c == '\\' {
			out = append(out, c)
		}
		out = append(out, c)
	}
	return string(out)
}
