package zonefile

import (
	"errors"
	"fmt"
	"strings"

	"github.com/miekg/dns"
)

var errNoOrigin = errors.New("no origin is known; add $ORIGIN or name the zone (dssctl: --origin)")

// absoluteName completes a name with the origin and spells it as miekg/dns
// spells names from the wire, so that equal names are equal strings.
func absoluteName(text, origin string) (string, error) {
	var name string
	switch {
	case dns.IsFqdn(text):
		name = strings.Clone(text) // or it would pin the whole file in memory
	case origin == "":
		return "", fmt.Errorf("%q is relative, and %w", text, errNoOrigin)
	case text == "@":
		return origin, nil
	case origin == ".":
		name = text + "."
	default:
		name = text + "." + origin
	}
	var wire [255]byte
	n, err := dns.PackDomainName(name, wire[:], 0, nil, false)
	if err == nil && (n > len(wire) || strings.ContainsFunc(name, needsEscape)) {
		name, _, err = dns.UnpackDomainName(wire[:], 0)
	}
	if err != nil || text == "" {
		return "", fmt.Errorf("%.80q is not a domain name: each label takes 1 to 63 bytes, and the whole at most 255", text)
	}
	return name, nil
}

func needsEscape(r rune) bool {
	return r <= ' ' || r > '~' || r == '\\' || r == '\'' || r == '@' || r == '"' || r == ';' || r == '(' || r == ')'
}

// parent returns the name less its first label. The root is its own parent.
func parent(name string) string {
	if next, end := dns.NextLabel(name, 0); !end {
		return name[next:]
	}
	return "."
}
