package zonefile

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/miekg/dns"
)

// standInKeys is the first of the keys for private use.
const standInKeys = 65280

var numberedKey = regexp.MustCompile(`^key(0|[1-9]\d{0,4})(=|$)`)

// parseBinding reads SVCB or HTTPS. Any key may be given by its number, with
// its value as bytes (RFC 9460 §2.1), which miekg/dns refuses for keys that it knows.
func (p *rdataParser) parseBinding(rrtype uint16, data []token, origin string) (dns.RR, error) {
	numbers := map[int]dns.SVCBKey{} // by the place among the parameters
	place := -1
	for i := 2; i < len(data); i++ {
		t := &data[i]
		if t.quoted {
			continue
		}
		place++
		if key, ok := knownKey(t.text); ok {
			numbers[place] = key
			t.text = numberedKey.ReplaceAllString(t.text, fmt.Sprintf("key%d$2", standInKeys))
		}
		if list, ok := strings.CutPrefix(t.text, "mandatory="); ok && list != "" {
			t.text = "mandatory=" + nameKeys(list)
		} else if ok && i+1 < len(data) && data[i+1].quoted {
			data[i+1].text = nameKeys(data[i+1].text)
		}
	}
	rr, err := p.library.parse(rrtype, data, origin)
	if err != nil {
		return nil, err
	}
	binding, ok := rr.(*dns.SVCB)
	if !ok {
		binding = &rr.(*dns.HTTPS).SVCB
	}
	for place, value := range binding.Value {
		key, isNumbered := numbers[place]
		if standIn, ok := value.(*dns.SVCBLocal); ok && isNumbered {
			standIn.KeyCode = key
		}
	}
	return rr, nil
}

// knownKey returns the key that a text starts with, if that is the number of one with a name.
func knownKey(text string) (dns.SVCBKey, bool) {
	m := numberedKey.FindStringSubmatch(text)
	if m == nil {
		return 0, false
	}
	n, err := strconv.ParseUint(m[1], 10, 16)
	name := dns.SVCBKey(n).String()
	return dns.SVCBKey(n), err == nil && name != "" && !strings.HasPrefix(name, "key")
}

func nameKeys(list string) string {
	keys := strings.Split(list, ",")
	for i, text := range keys {
		if key, ok := knownKey(text); ok {
			keys[i] = key.String()
		}
	}
	return strings.Join(keys, ",")
}
