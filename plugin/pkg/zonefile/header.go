package zonefile

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/plugin/pkg/record"
)

// otherTypes are the types with a name that miekg/dns does not know.
var otherTypes = map[string]uint16{
	"DSS": record.Type, "WKS": 11, "NSAP": 22, "A6": 38, "SINK": 40, "DSYNC": 66, "HHIT": 67, "BRID": 68,
	"DOA": 259, "WALLET": 262,
}

// header is what stands between a record's owner and its data.
type header struct {
	ttl     uint32
	hasTTL  bool
	rrtype  uint16
	isAlias bool // which has no type
}

// parseHeader reads the TTL and class, in either order, and the type. It
// returns the tokens of the data.
func parseHeader(tokens []token) (header, []token, error) {
	var h header
	for i, t := range tokens {
		switch word := strings.ToUpper(t.text); {
		case t.quoted:
			return h, nil, fmt.Errorf("expected a TTL, IN or a record type, found the string %q", t.text)
		case word == "IN" || word == "CLASS1":
		case strings.HasPrefix(word, "[AGE:") && strings.HasSuffix(word, "]"):
			// Windows DNS stamps dynamic records with their age.
		case isDigit(word[0]) && !h.hasTTL:
			ttl, err := parseTTL(t.text)
			if err != nil {
				return h, nil, fmt.Errorf("%w; or is the record type missing?", err)
			}
			h.ttl, h.hasTTL = ttl, true
		case word == "ALIAS":
			h.isAlias = true
			return h, tokens[i+1:], nil
		case word == "CH" || word == "HS" || word == "CS" || strings.HasPrefix(word, "CLASS"):
			return h, nil, fmt.Errorf("class %s is not served; only IN is", t.text)
		default:
			var ok bool
			if h.rrtype, ok = parseType(word); !ok {
				return h, nil, fmt.Errorf("expected a record type, found %q; an owner name starts in the first column, and a comment with \";\"", t.text)
			}
			return h, tokens[i+1:], nil
		}
	}
	return h, nil, errors.New("the record type is missing")
}

func parseType(upper string) (uint16, bool) {
	if rrtype, ok := dns.StringToType[upper]; ok {
		return rrtype, true
	}
	if rrtype, ok := otherTypes[upper]; ok {
		return rrtype, true
	}
	digits, ok := strings.CutPrefix(upper, "TYPE")
	n, err := strconv.ParseUint(digits, 10, 16)
	return uint16(n), ok && err == nil
}

func typeName(rrtype uint16) string {
	for name, other := range otherTypes {
		if other == rrtype {
			return name
		}
	}
	return dns.Type(rrtype).String()
}

var ttlUnits = map[byte]uint64{'s': 1, 'm': 60, 'h': 3600, 'd': 86400, 'w': 604800}

// parseTTL reads seconds, or numbers that each have a unit, such as 1h30m.
func parseTTL(text string) (uint32, error) {
	seconds, err := strconv.ParseUint(text, 10, 32)
	if err != nil {
		seconds = 0
		for rest := strings.ToLower(text); ; {
			end := max(strings.IndexAny(rest, "smhdw"), 0)
			n, err := strconv.ParseUint(rest[:end], 10, 32)
			if err != nil {
				return 0, fmt.Errorf("expected a TTL such as 3600 or 1h30m, found %q", text)
			}
			seconds += n * ttlUnits[rest[end]]
			if rest = rest[end+1:]; rest == "" || seconds > math.MaxInt32 {
				break
			}
		}
	}
	if seconds > math.MaxInt32 {
		return 0, fmt.Errorf("the TTL %s is over the limit of %d seconds", text, math.MaxInt32)
	}
	return uint32(seconds), nil
}
