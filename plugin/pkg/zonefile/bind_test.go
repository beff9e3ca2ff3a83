package zonefile

import (
	"bytes"
	"encoding/hex"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/test/outside"
)

var zoneCount = flag.Int("zones", 150, "random zones to compare with BIND")

// sampleData holds types and data. An underscore is a space that must stay one.
var sampleData = []string{
	"A 192.0.2.1", "A 192.0.2.2", "A 192.0.2.3", `A \# 4 C0000209`, "TYPE1 192.0.2.8",
	"AAAA 2001:DB8:0::01", "AAAA 2001:db8::1", "AAAA ::ffff:192.0.2.1",
	"MX 10 mail", "MX 10 MAIL.example.org.", "MX 0 .", "MX 5 @", "MX 7 in", `MX 9 a\.b\065`,
	"NS ns1", "NS www", "NS ns.test.", "PTR host.test.", "SRV 0 5 443 www", "RP admin txt", "AFSDB 1 afs", "KX 1 kx",
	`TXT "a_b;c(d"`, "TXT plain words", `TXT "" x`, `TXT "q\"q" \059\\`, `TXT a"b_c"d`, "TXT é", `SPF "v=spf1_-all"`,
	`HINFO PC "Plan_9"`, `HINFO "a_b" ""`, `CAA 0 issue "ca.test;_x=y"`, "CAA 128 iodef mailto:a@b.test", `CAA 0 issue ""`, `CAA 0 issue "a\\b"`,
	`URI 1 2 "https://a.test/"`, `NAPTR 1 2 U E2U+sip "!^.*$!sip:a@b.test!" .`, `NAPTR 1 2 "" "" "" next`,
	"LOC 40 32 N 105 4 W 0m", "LOC 52 22 23.001 N 4 53 1.005 E -2.01m 0.5m 10000m 10m", "LOC 1 S 2 W 3 25m",
	"SSHFP 1 1 00112233445566778899 aabbccddeeff00112233", "TLSA 3 1 0 AB cd",
	"DNSKEY 256 3 RSASHA256 AQID BAUG", "CDNSKEY 257 3 ed25519 AQID", "CERT PGP 0 0 AQID", "OPENPGPKEY AQID",
	"CDS 1 ECDSAP256SHA256 SHA-1 00112233445566778899aabbccddeeff00112233", "CSYNC 1 3 AAAA A NS",
	`HTTPS 1 . alpn="h2,h3" port=8443`, "SVCB 2 svc port=53 ipv4hint=192.0.2.1,192.0.2.2", "HTTPS 0 www",
	"AMTRELAY 10 1 1 192.0.2.1", "AMTRELAY 1 0 3 relay.test.", `AMTRELAY \# 6 0a81c0000202`, "ISDN 1508620", `ISDN 1508620 "4"`, "CERT IPKIX 0 RSASHA256 AQID", `MX \# 3 000100`,
	"CAA 0 issue " + strings.Repeat("a", 300), `CAA 0 issue "\200\"` + strings.Repeat("b", 2000) + `"`, `URI 1 2 "\\\009` + strings.Repeat("c", 300) + `"`,
	"SVCB 1 . key8", `HTTPS 1 . key1="\002h2" key3=\001\187 mandatory=key1,port key65280=x`, "SVCB 1 Aa.test.", "SVCB 1 aA.test.", "NID 1 0:0:a:1", "L64 2 2001:db8:1:0", "APL",
	"EUI48 00-00-5e-00-53-2a", "APL 1:192.0.2.0/24 !2:2001:db8::/32", `TYPE65280 \# 3 AB cdef`, `TYPE65281 \# 0`,
}

// speller writes random zones in random spellings.
type speller struct {
	*rand.Rand
	files  map[string]string
	serial int
}

func (s *speller) oneOf(choices ...string) string { return choices[s.IntN(len(choices))] }

func (s *speller) ttlAndClass() string {
	ttl, class := s.oneOf("", "", "0 ", "60 ", "2h ", "1W2d3H4m5s "), s.oneOf("", "IN ", "in\t", "CLASS1 ")
	return s.oneOf(ttl+class, class+ttl)
}

func (s *speller) data(text string) string {
	fields := strings.Fields(text)
	out := s.oneOf(fields[0], strings.ToLower(fields[0]))
	gaps, end := []string{" ", "\t", "  "}, ""
	if s.IntN(4) == 0 {
		out, end, gaps = out+" (", ")", append(gaps, "\n", " ; a (comment\" \n\t")
	}
	for _, field := range fields[1:] {
		out += s.oneOf(gaps...) + strings.ReplaceAll(field, "_", " ")
	}
	return out + end + s.oneOf("", "", " ", ";x", "\n", "\n ; y") + "\n"
}

func (s *speller) lines(depth int) string {
	var out string
	for range s.IntN(25) {
		s.serial++
		switch s.IntN(16) {
		case 0:
			out += s.oneOf("$TTL ", "$ttl\t") + s.oneOf("300", "1d", "0") + "\n"
		case 1:
			out += "$ORIGIN " + s.oneOf("example.org.", "mx", "a.Example.ORG.", "@") + "\n"
		case 2:
			if depth < 2 {
				name := fmt.Sprintf("inc%d", s.serial)
				s.files[name] = s.lines(depth + 1)
				out += "$INCLUDE " + s.oneOf(name, `"`+name+`"`) + s.oneOf("", " a", " example.org.") + "\n"
			}
		case 3:
			out += "$GENERATE " + s.oneOf("1-3", "8-20/5") + s.oneOf(" m$ ", " www ", " ${2,3,x} ", " ${0,3,n} ", " n${-10,3} ", " n${-10,0,n} ", " n${-10,0,o} ") + s.ttlAndClass() +
				s.oneOf("A 192.0.2.$", `MX "$ m${-1}"`, `TXT "a$ $$ \$"`, "PTR h${0,4}.test.", `TXT "\"a $\""`) + "\n"
		case 4:
			out += fmt.Sprintf("c%d %s%s@ TXT t\n", s.serial, s.ttlAndClass(), s.data(s.oneOf("CNAME www", "DNAME a.test.")))
		default:
			data := s.oneOf(sampleData[s.IntN(len(sampleData))], s.oneOf("A 192.0.2.1", "A 192.0.2.2", "NS www", "TXT t"))
			owner := s.oneOf("", "", "", "@", "www", "www", "WWW", "www.example.org.", "ns1", "a", "txt", "10", `\119ww`, `a\.b`, "a.*", "x.test.")
			out += owner + s.oneOf(" ", "\t") + s.ttlAndClass() + s.data(data)
		}
	}
	return out
}

// onWire gives each record as BIND would compare it.
func onWire(t *testing.T, rrs []dns.RR) []string {
	var out []string
	for _, rr := range rrs {
		wire := make([]byte, dns.MaxMsgSize)
		n, err := dns.PackRR(rr, wire, 0, nil, false)
		if err != nil {
			t.Fatal(err)
		}
		h := rr.Header()
		data := wire[n-int(h.Rdlength) : n]
		if host(rr) != "" || h.Rrtype == dns.TypeSOA || h.Rrtype == dns.TypeRP || h.Rrtype == dns.TypeKX || h.Rrtype == dns.TypeAFSDB ||
			h.Rrtype == dns.TypeNAPTR {
			data = bytes.Map(func(r rune) rune { return []rune(strings.ToLower(string(r)))[0] }, data)
		}
		out = append(out, fmt.Sprintf("%s %d %s %s", strings.ToLower(h.Name), h.Ttl, dns.Type(h.Rrtype), hex.EncodeToString(data)))
	}
	slices.Sort(out)
	return slices.Compact(out)
}

// readRaw reads BIND's raw format, so that no text parser stands between the two.
func readRaw(t *testing.T, raw []byte) []dns.RR {
	var rrs []dns.RR
	take := func(n int) []byte { head := raw[:n]; raw = raw[n:]; return head }
	number := func(n int) (v int) {
		for _, b := range take(n) {
			v = v<<8 | int(b)
		}
		return v
	}
	for take(24); len(raw) > 0; {
		take(4)
		class, rrtype, _, ttl, count := number(2), number(2), number(2), number(4), number(4)
		owner, _, err := dns.UnpackDomainName(take(number(2)), 0)
		if err != nil {
			t.Fatal(err)
		}
		for range count {
			h := dns.RR_Header{Name: owner, Rrtype: uint16(rrtype), Class: uint16(class), Ttl: uint32(ttl)}
			data := take(number(2))
			var rr dns.RR = &dns.RFC3597{Hdr: h, Rdata: hex.EncodeToString(data)}
			if h.Rdlength = uint16(len(data)); rrtype == int(dns.TypeNS) || rrtype == int(dns.TypeMX) || rrtype == int(dns.TypeSRV) {
				rr, _, _ = dns.UnpackRRWithHeader(h, data, 0)
			}
			rrs = append(rrs, rr)
		}
	}
	return rrs
}

func TestRandomZonesReadAsInBIND(t *testing.T) {
	compiler := outside.Program(t, "named-compilezone")
	compared := 0
	for seed := range uint64(*zoneCount) {
		s := speller{Rand: rand.New(rand.NewPCG(seed, 0)), files: map[string]string{}}
		s.files["db"] = s.oneOf("", "$TTL 1h\n") + "@ " + s.ttlAndClass() + s.data("SOA ns.test. admin 0 1h 2M 3w 900") + " NS ns.test.\n" + s.lines(0)
		dir := t.TempDir()
		for name, text := range s.files {
			if err := os.WriteFile(filepath.Join(dir, name), []byte(strings.ReplaceAll(text, "\n", s.oneOf("\n", "\r\n"))), 0o600); err != nil {
				t.Fatal(err)
			}
		}
		bind := exec.Command(compiler, "-i", "none", "-k", "ignore", "-n", "ignore", "-r", "ignore", "-F", "raw", "-o", "raw", "example.org", "db")
		bind.Dir = dir
		if out, err := bind.CombinedOutput(); err != nil {
			t.Logf("seed %d: BIND refuses it: %s", seed, out)
			continue
		}
		raw, err := os.ReadFile(filepath.Join(dir, "raw"))
		if err != nil {
			t.Fatal(err)
		}
		zone, report := Read(filepath.Join(dir, "db"), "example.org")
		if zone == nil {
			t.Fatalf("seed %d: %v\n%s", seed, report.Err(), s.files)
		}
		if diff := cmp.Diff(onWire(t, readRaw(t, raw)), onWire(t, append(zone.Records, zone.SOA))); diff != "" {
			t.Fatalf("seed %d (-BIND +ours):\n%s\n%s", seed, diff, s.files)
		}
		compared++
	}
	if t.Logf("compared %d zones", compared); compared < *zoneCount*3/4 {
		t.Errorf("BIND took only %d of %d zones", compared, *zoneCount)
	}
}
