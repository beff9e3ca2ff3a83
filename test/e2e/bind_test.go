package e2e

import (
	"flag"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/plugin/pkg/record"
	"github.com/coredns-dss/dss/test/randomzone"
	"github.com/coredns-dss/dss/test/rig"
)

var (
	zoneCount = flag.Uint64("zones", 12, "random zones of each kind to compare with BIND")
	firstSeed = flag.Uint64("first-zone", 0, "the seed of the first")
)

const questionsPerZone = 150

// twins is the same random zones on our server and on named.
type twins struct {
	zones       []*randomzone.Zone
	ours, named *rig.Server
	anchors     string // for Unbound
}

// newTwins signs the zones with these arguments, if any. Ours signs them on the fly if they are "online".
func newTwins(r *rig.Rig, signing ...string) (t twins) {
	var corefile, namedZones string
	for seed := range *zoneCount {
		z := randomzone.New(fmt.Sprintf("z%d.example.com.", *firstSeed+seed), *firstSeed+seed)
		t.zones = append(t.zones, z)
		ours := r.Write(z.Origin+"db", z.Text)
		theirs := r.Write(z.Origin+"exported", r.Run("dssctl", "export", ours))
		signer := ""
		if len(signing) > 0 {
			key := strings.TrimSpace(r.Run("dnssec-keygen", "-q", "-a", "ECDSAP256SHA256", "-f", "KSK", z.Origin))
			t.anchors += fmt.Sprintf("trust-anchor-file: %q\n", r.Path(key+".key"))
			signer = "\tdnssec {\n\t\tkey file " + key + "\n\t}\n"
		}
		if len(signing) > 0 && signing[0] != "online" {
			r.Run("dnssec-signzone", append(signing, "-q", "-S", "-z", "-o", z.Origin, "-f", ours, theirs)...)
			theirs = ours
			signer = ""
		}
		corefile += fmt.Sprintf("%s:{PORT} {\n%s\tdss %s\n}\n", z.Origin, signer, ours)
		namedZones += fmt.Sprintf("zone %q { type primary; file %q; };\n", z.Origin, theirs)
	}
	t.ours = r.CoreDNS(corefile)
	t.named = r.BIND(r.Port(), "recursion no; check-names primary ignore; check-integrity no; minimal-responses yes;", namedZones)
	t.named.AwaitLog("all zones loaded", 1)
	return t
}

// resolver starts a validating Unbound that asks one of the two.
func (t twins) resolver(r *rig.Rig, server *rig.Server, options string) *rig.Server {
	config := options + "\nval-log-level: 2\n" + t.anchors
	for _, z := range t.zones {
		config += fmt.Sprintf("stub-zone:\n name: %s\n stub-addr: 127.0.0.1@%s\n", z.Origin, server.Port)
	}
	return r.Unbound(server, config)
}

// sorted lists the records of some types, or of all. BIND's compression gives names the question's case.
func sorted(rrs []dns.RR, types ...uint16) []string {
	var lines []string
	for _, rr := range rrs {
		rrtype := rr.Header().Rrtype
		if signature, ok := rr.(*dns.RRSIG); ok {
			rrtype = signature.TypeCovered
		}
		if len(types) == 0 || slices.Contains(types, rrtype) {
			lines = append(lines, strings.ToLower(rr.String()))
		}
	}
	slices.Sort(lines)
	return lines
}

// agrees compares all but the additional section. We may give more proofs: BIND leaves
// some out at a wildcard that is an alias or is empty, against RFC 4035 §3.1.3.
func agrees(got, want *dns.Msg) bool {
	more := slices.DeleteFunc(sorted(got.Ns, dns.TypeNSEC, dns.TypeNSEC3), func(line string) bool { return slices.Contains(sorted(want.Ns), line) })
	authority := slices.DeleteFunc(sorted(got.Ns), func(line string) bool { return slices.Contains(more, line) })
	return got.Rcode == want.Rcode && got.Authoritative == want.Authoritative &&
		slices.Equal(sorted(got.Answer), sorted(want.Answer)) && slices.Equal(authority, sorted(want.Ns))
}

func countOf(rrs []dns.RR, rrtype uint16) (count int) {
	for _, rr := range rrs {
		if rr.Header().Rrtype == rrtype {
			count++
		}
	}
	return count
}

// endsInZone reports whether a resolver needs no other server for a reply.
func endsInZone(m *dns.Msg) bool {
	isSettled := m.Rcode == dns.RcodeSuccess || m.Rcode == dns.RcodeNameError
	hasEnd := countOf(m.Answer, m.Question[0].Qtype) > 0 || countOf(m.Ns, dns.TypeSOA) > 0
	return isSettled && hasEnd && countOf(m.Answer, dns.TypeCNAME) < 8
}

func askWithoutRecursion(server *rig.Server, name string, qtype uint16, dnssec bool) *dns.Msg {
	m := new(dns.Msg).SetQuestion(name, qtype).SetEdns0(4096, dnssec)
	m.RecursionDesired = false
	return server.Exchange(m).Msg
}

func TestRandomZonesAnswerAsBIND(t *testing.T) {
	for kind, signing := range map[string][]string{
		"unsigned": nil,
		"NSEC":     {"-P"},
		"NSEC3":    {"-P", "-3", "-", "-H", "0"},
		"opt-out":  {"-P", "-3", "ab12", "-H", "2", "-A"},
	} {
		t.Run(kind, func(t *testing.T) {
			r := rig.New(t)
			c := comparison{twins: newTwins(r, signing...), rig: r, seen: map[string]int{}, isSecure: kind != "opt-out"}
			if signing != nil {
				c.viaOurs = c.resolver(r, c.ours, "aggressive-nsec: no\nqname-minimisation: no")
				c.viaNamed = c.resolver(r, c.named, "aggressive-nsec: no\nqname-minimisation: no")
			}
			for _, z := range c.zones {
				for i := range questionsPerZone {
					c.compare(z, i%4 > 0)
				}
			}
			t.Log(c.seen)
			if c.seen["NOERROR"] == 0 || c.seen["NXDOMAIN"] == 0 || signing != nil && c.seen["validated"] <= 50*c.seen["bogus from both"] {
				t.Error("too little was compared")
			}
		})
	}
}

type comparison struct {
	twins
	rig               *rig.Rig
	viaOurs, viaNamed *rig.Server
	isSecure          bool // opt-out gives no AD bit
	seen              map[string]int
}

func (c *comparison) compare(z *randomzone.Zone, dnssec bool) {
	name, qtype := z.Question()
	got := askWithoutRecursion(c.ours, name, qtype, dnssec)
	want := askWithoutRecursion(c.named, name, qtype, dnssec)
	c.seen[dns.RcodeToString[want.Rcode]]++
	if strings.Contains(want.String(), "max. restarts reached") {
		want.Rcode = dns.RcodeSuccess // as in Knot, and in older versions of BIND
	}
	if qtype == dns.TypeSOA && want.Rcode == dns.RcodeSuccess && countOf(want.Ns, dns.TypeSOA) > 0 && want.Ns[0].Header().Ttl == 0 {
		c.seen["empty wildcard"]++ // which BIND, under NSEC alone, gives the TTL of a name that is missing
		return
	}
	if !agrees(got, want) {
		c.rig.Fatalf("got\n%v\nBIND gives\n%v\nfrom\n%s", got, want, z.Text)
	}
	if c.viaOurs == nil || !endsInZone(got) || puzzlesUnbound(z, got) {
		return
	}
	switch validated := askSigned(c.viaOurs, name, qtype); {
	case validated.AuthenticatedData || !c.isSecure && validated.Rcode == got.Rcode:
		c.seen["validated"]++
	case askSigned(c.viaNamed, name, qtype).Rcode != dns.RcodeServerFailure:
		c.rig.Fatalf("Unbound gives\n%v\nfor\n%v\nfrom\n%s", validated, got, z.Text)
	case c.satisfiesDelv(z, name, qtype):
		c.seen["validated by delv alone"]++
	default:
		c.seen["bogus from both"]++ // such as NSEC asked of an alias, in a zone with NSEC3
	}
}

// satisfiesDelv asks BIND's validator. Unbound takes nobody's proof for a wildcard that is an empty non-terminal.
func (c *comparison) satisfiesDelv(z *randomzone.Zone, name string, qtype uint16) bool {
	key := askWithoutRecursion(c.named, z.Origin, dns.TypeDNSKEY, false).Answer[0].(*dns.DNSKEY)
	anchor := c.rig.Write("anchor", fmt.Sprintf("trust-anchors { %s static-key %d 3 %d %q; };\n", z.Origin, key.Flags, key.Algorithm, key.PublicKey))
	result := c.rig.Try("delv", "@127.0.0.1", "-p", c.ours.Port, "-a", anchor, "+root="+z.Origin, "-q", name, "-t", dns.Type(qtype).String())
	isDenied := strings.Contains(result.Stderr, "ncache nx") // and not a broken chain behind an alias
	return isDenied && strings.Contains(result.Stdout, "fully validated") && !strings.Contains(result.Stdout, "unsigned")
}

// puzzlesUnbound reports whether it may fail on a reply, even from BIND. It turns to the parent
// for the DS of the apex or of an alias, cannot use one DNAME twice, and follows one even for CNAME.
func puzzlesUnbound(z *randomzone.Zone, m *dns.Msg) bool {
	question := m.Question[0]
	aliases := countOf(m.Answer, dns.TypeCNAME)
	for _, rr := range m.Answer {
		if nsec, ok := rr.(*dns.NSEC); ok && slices.Contains(nsec.TypeBitMap, dns.TypeCNAME) {
			return true // it follows the alias, if it has that in its cache
		}
	}
	if aliases == 0 {
		return question.Qtype == dns.TypeDS && question.Name == z.Origin
	}
	return question.Qtype == dns.TypeDS || question.Qtype == dns.TypeDNAME || question.Qtype == dns.TypeCNAME && countOf(m.Answer, dns.TypeDNAME) > 0 ||
		aliases > 1 && countOf(m.Answer, dns.TypeDNAME) > 0
}

// A resolver that reuses every NSEC must still get what the zone has.
func TestRandomZonesSignedOnTheFlyHideNothing(t *testing.T) {
	r := rig.New(t)
	twins := newTwins(r, "online")
	resolver := twins.resolver(r, twins.ours, "aggressive-nsec: yes")
	compared := 0
	for _, z := range twins.zones {
		for range questionsPerZone {
			name, qtype := z.Question()
			want := askWithoutRecursion(twins.named, name, qtype, false)
			if !endsInZone(want) || puzzlesUnbound(z, want) || qtype == dns.TypeNSEC || qtype == dns.TypeDNSKEY {
				continue
			}
			got := askSigned(resolver, name, qtype)
			if !got.AuthenticatedData || countOf(got.Answer, qtype) != countOf(want.Answer, qtype) {
				t.Fatalf("Unbound gives\n%v\nBIND gives\n%v\nfrom\n%s", got, want, z.Text)
			}
			compared++
			if qtype == record.Type {
				askSigned(resolver, name, dns.TypeSRV) // which no name has, so that its NSEC is cached
			}
		}
	}
	if t.Log(compared); compared < len(twins.zones)*questionsPerZone/3 {
		t.Error("too little was compared")
	}
}
