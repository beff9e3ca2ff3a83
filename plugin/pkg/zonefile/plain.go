package zonefile

import (
	"strconv"
	"strings"

	"github.com/miekg/dns"
)

// maxPlainStrings keeps a TXT record far below the size of a message.
const maxPlainStrings = 100

// parsePlain spares the commonest records the way through the library, which is
// most of the time and the garbage of reading. It returns nil for all that is
// unusual or wrong.
func parsePlain(rrtype uint16, data []token, origin string) dns.RR {
	if rrtype == dns.TypeTXT {
		return parsePlainText(data)
	}
	last := data[len(data)-1]
	hasOneName := len(data) == 1 && (rrtype == dns.TypeCNAME || rrtype == dns.TypeNS || rrtype == dns.TypePTR)
	isMX := len(data) == 2 && rrtype == dns.TypeMX && !data[0].quoted
	if !hasOneName && !isMX || last.quoted || strings.ContainsFunc(last.text, needsEscape) {
		return nil
	}
	name, err := absoluteName(last.text, origin)
	if err != nil {
		return nil
	}
	switch rrtype {
	case dns.TypeCNAME:
		return &dns.CNAME{Target: name}
	case dns.TypeNS:
		return &dns.NS{Ns: name}
	case dns.TypePTR:
		return &dns.PTR{Ptr: name}
	}
	preference, err := strconv.ParseUint(data[0].text, 10, 16)
	if err != nil {
		return nil
	}
	return &dns.MX{Preference: uint16(preference), Mx: name}
}

func parsePlainText(data []token) dns.RR {
	if len(data) > maxPlainStrings {
		return nil
	}
	texts := make([]string, len(data))
	for i, t := range data {
		if len(t.text) > 255 || strings.ContainsFunc(t.text, func(r rune) bool { return r < ' ' || r > '~' || r == '\\' }) {
			return nil
		}
		texts[i] = strings.Clone(t.text) // or it would pin the whole file in memory
	}
	return &dns.TXT{Txt: texts}
}
