package pack

import (
	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/plugin/pkg/record"
)

// naming is what becomes of the names in a type's data.
type naming uint8

const (
	unknown naming = iota
	noName
	noted      // written in full, for later ones to point to
	compressed // RFC 3597 §4
)

// layout is how miekg/dns packs a type.
type layout struct {
	names     naming
	at, count int
	// It takes the length from the text, which may be longer than the data.
	excess   int
	isBinary bool // so that no byte counts as its escape
}

func layoutOf(rrtype uint16) layout {
	const base64Padding, hashText, anyOther = 2, 16, 32
	switch rrtype {
	case dns.TypeA, dns.TypeAAAA, dns.TypeDS, dns.TypeTLSA, dns.TypeSSHFP, record.Type:
		return layout{names: noName, isBinary: true}
	case dns.TypeNS, dns.TypeCNAME, dns.TypePTR:
		return layout{names: compressed, count: 1, isBinary: true}
	case dns.TypeSOA:
		return layout{names: compressed, count: 2, isBinary: true}
	case dns.TypeMX:
		return layout{names: compressed, at: 2, count: 1, isBinary: true}
	case dns.TypeDNAME, dns.TypeNSEC:
		return layout{names: noted, isBinary: true}
	case dns.TypeSRV:
		return layout{names: noted, at: 6, isBinary: true}
	case dns.TypeHTTPS, dns.TypeSVCB:
		return layout{names: noted, at: 2, isBinary: true}
	case dns.TypeRRSIG:
		return layout{names: noted, at: 18, excess: base64Padding, isBinary: true}
	case dns.TypeDNSKEY:
		return layout{names: noName, excess: base64Padding, isBinary: true}
	case dns.TypeNSEC3:
		return layout{names: noName, excess: hashText, isBinary: true}
	case dns.TypeTXT, dns.TypeCAA:
		return layout{names: noName}
	}
	return layout{excess: anyOther}
}

// doubt returns by how much miekg/dns may overestimate a record.
func (l layout) doubt(rdata []byte) int {
	if l.isBinary {
		return l.excess
	}
	doubt := l.excess
	for _, c := range rdata {
		if c < ' ' || c > '~' || c == '"' || c == '\\' {
			doubt += len(`\000`) - 1
		}
	}
	return doubt
}
