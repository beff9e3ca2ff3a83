// Package randomzone makes seeded zones in which names meet in every way that
// matters to a lookup, and questions for them.
package randomzone

import (
	"fmt"
	"math/rand/v2"
	"strings"

	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/plugin/pkg/record"
)

// Few labels, so that names often are, or are below, each other.
var labels = []string{"a", "a", "b", "b", "c", "*", "*", "Z", `\000`, `x\.y`}

var types = []uint16{
	dns.TypeA, dns.TypeA, dns.TypeA, dns.TypeAAAA, dns.TypeTXT, dns.TypeMX, dns.TypeNS, dns.TypeDS, dns.TypeCNAME,
	dns.TypeDNAME, dns.TypeSOA, dns.TypeHTTPS, dns.TypeNSEC, dns.TypeDNSKEY, dns.TypeCAA, record.Type,
}

// Zone is a zone that BIND loads and signs, once its DSS lines are exported. All its addresses are loopback.
type Zone struct {
	Origin, Text string
	random       *rand.Rand
	owners       []string
}

// New makes a zone.
func New(origin string, seed uint64) *Zone {
	z := &Zone{Origin: origin, random: rand.New(rand.NewPCG(seed, 1))}
	z.Text = fmt.Sprintf("$ORIGIN %s\n$TTL 900\n@ %s SOA ns admin 1 3600 600 86400 300\n NS ns\nns A 127.0.0.1\n", origin, z.oneOf("60", "3600"))
	taken := map[string]bool{}
	for range 3 + z.random.IntN(25) {
		owner := z.name()
		if !taken[owner] {
			taken[owner] = true
			z.owners = append(z.owners, owner)
		}
	}
	var cuts []string
	kinds := map[string]int{}
	for _, owner := range z.owners {
		kinds[owner] = z.random.IntN(16)
		if kinds[owner] < 3 && !strings.HasPrefix(owner, "*") {
			cuts = append(cuts, owner)
		}
	}
	for _, owner := range z.owners {
		z.Text += owner + z.records(kinds[owner], owner, cuts)
	}
	return z
}

func (z *Zone) oneOf(choices ...string) string { return choices[z.random.IntN(len(choices))] }

func (z *Zone) name() string {
	name := z.Origin
	for range 1 + z.random.IntN(3) {
		name = z.oneOf(labels...) + "." + name
	}
	return name
}

// target is a name that is often near one that exists.
func (z *Zone) target() string {
	owner := z.oneOf(z.owners...)
	return z.oneOf(owner, owner, strings.ToUpper(owner), z.oneOf(labels...)+"."+owner, strings.Replace(owner, "*", "q", 1), z.name())
}

func (z *Zone) records(kind int, owner string, cuts []string) string {
	isHidden := false
	for _, cut := range cuts {
		isHidden = isHidden || dns.IsSubDomain(cut, owner)
	}
	isWildcard := strings.HasPrefix(owner, "*")
	switch {
	case kind < 2 && !isWildcard:
		return " NS " + z.oneOf("ns.elsewhere.invalid.", "ns") + "\n" + z.oneOf("", " DS 1 13 2 "+strings.Repeat("ab", 32)+"\n")
	case kind == 2 && !isWildcard:
		long := strings.Repeat(strings.Repeat("l", 55)+".", 4) + z.Origin
		return " 500 DNAME " + z.oneOf(z.target(), z.target(), z.Origin, "elsewhere.invalid.", long) + "\n" + z.oneOf("", " TXT beside\n")
	case kind < 7:
		return " 400 CNAME " + z.oneOf(z.target(), z.target(), z.target(), z.Origin, "elsewhere.invalid.") + "\n"
	case kind < 10 && !isHidden:
		return " A 127.0.0.1\n A 127.0.0.2\n DSS 127.0.0.1 0 0 0 0 0 TCP 80 0 0 0 0\n DSS 127.0.0.2 0 9\n" +
			z.oneOf("", " AAAA ::1\n DSS ::1\n", " HTTPS 1 . ipv4hint=127.0.0.1,127.0.0.2\n")
	case kind < 12:
		return " A 127.0.0.3\n" + z.oneOf("", " AAAA ::1\n")
	case kind < 14:
		return " MX 1 " + z.target() + "\n HTTPS 1 " + z.target() + " alpn=h2\n"
	}
	return " TXT text\n CAA 0 issue \"a\\\\b\"\n"
}

// Question returns a question for the zone.
func (z *Zone) Question() (name string, qtype uint16) {
	name = z.oneOf(z.target(), z.target(), z.target(), z.target(), "q.Q."+z.name(), strings.Repeat("l", 30)+"."+z.target(), z.Origin)
	return name, types[z.random.IntN(len(types))]
}
