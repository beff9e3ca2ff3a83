package zonefile

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/miekg/dns"
)

// minFields lists the types whose missing fields miekg/dns would not notice.
var minFields = map[uint16]int{
	dns.TypeSOA: 7, dns.TypeHINFO: 2, dns.TypeCAA: 3, dns.TypeURI: 3, dns.TypeSSHFP: 3, dns.TypeNAPTR: 6,
	dns.TypeDS: 4, dns.TypeCDS: 4, dns.TypeDLV: 4, dns.TypeDNSKEY: 4, dns.TypeCDNSKEY: 4, dns.TypeCERT: 4,
	dns.TypeTLSA: 4, dns.TypeSMIMEA: 4, dns.TypeZONEMD: 4, dns.TypeRRSIG: 9,
	dns.TypeNSEC3: 5, dns.TypeNSEC3PARAM: 4, dns.TypeNID: 2, dns.TypeL64: 2,
}

var algorithms = map[string]uint8{
	"NSEC3DSA": dns.DSANSEC3SHA1, "NSEC3RSASHA1": dns.RSASHA1NSEC3SHA1, "ECCGOST": dns.ECCGOST,
	"ECDSA256": dns.ECDSAP256SHA256, "ECDSA384": dns.ECDSAP384SHA384,
}

var digests = map[string]uint8{"SHA-1": dns.SHA1, "SHA-256": dns.SHA256, "GOST": dns.GOST94, "SHA-384": dns.SHA384}

// respell rewrites data that BIND reads, and miekg/dns refuses or misreads,
// into a spelling on which both agree.
func respell(rrtype uint16, data []token) ([]token, error) {
	if want := minFields[rrtype]; len(data) < want {
		return nil, fmt.Errorf("expected %d fields, found %d", want, len(data))
	}
	data = slices.Clone(data)
	switch rrtype {
	case dns.TypeHINFO:
		if len(data) > 2 {
			return nil, fmt.Errorf("expected 2 fields, found %d; put text with spaces in quotes", len(data))
		}
		quote(data)
	case dns.TypeTXT, dns.TypeSPF:
		quote(data)
	case dns.TypeCAA:
		quote(data[2:])
	case dns.TypeNAPTR:
		quote(data[2:5])
	case dns.TypeDNSKEY, dns.TypeCDNSKEY, dns.TypeKEY:
		if len(data) > 2 {
			number(&data[2], algorithms, dns.StringToAlgorithm)
		}
	case dns.TypeDS, dns.TypeCDS, dns.TypeDLV:
		number(&data[1], algorithms, dns.StringToAlgorithm)
		number(&data[2], digests, dns.StringToHash)
	case dns.TypeCERT:
		data[0].text = strings.Replace(strings.ToUpper(data[0].text), "IPKIX", "4", 1)
		number(&data[2], algorithms, dns.StringToAlgorithm)
	case dns.TypeRRSIG:
		numberTypes(data[:1])
		number(&data[1], algorithms, dns.StringToAlgorithm)
		seconds(&data[4])
		seconds(&data[5])
	case dns.TypeNSEC:
		numberTypes(data[1:])
	case dns.TypeNSEC3:
		numberTypes(data[5:])
	case dns.TypeNID, dns.TypeL64:
		padGroups(&data[1])
	}
	return data, nil
}

func quote(data []token) {
	for i := range data {
		data[i].quoted = true
	}
}

// number replaces a mnemonic with its number.
func number(t *token, tables ...map[string]uint8) {
	for _, table := range tables {
		if n, ok := table[strings.ToUpper(t.text)]; ok {
			t.text = strconv.Itoa(int(n))
		}
	}
}

func numberTypes(data []token) {
	for i := range data {
		if rrtype, ok := parseType(strings.ToUpper(data[i].text)); ok {
			data[i].text = "TYPE" + strconv.Itoa(int(rrtype))
		}
	}
}

// seconds replaces a date with its number, which wraps in 2106 (RFC 4034 §3.1.5).
func seconds(t *token) {
	if date, err := time.Parse("20060102150405", t.text); err == nil {
		t.text = strconv.FormatUint(uint64(uint32(date.Unix())), 10)
	}
}

// padGroups gives each group of a 64-bit number its four digits.
func padGroups(t *token) {
	groups := strings.Split(t.text, ":")
	for i, group := range groups {
		if group != "" {
			groups[i] = strings.Repeat("0", max(0, 4-len(group))) + group
		}
	}
	t.text = strings.Join(groups, ":")
}
