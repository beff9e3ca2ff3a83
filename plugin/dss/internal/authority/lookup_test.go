package authority

import (
	"fmt"
	"math"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/plugin/pkg/zonefile"
)

const apex = "$TTL 900\n@ SOA ns.test. admin.test. 1 2 3 4 300\n NS ns\nns A 192.0.2.53\n"

// fakeLive gives every live name one IPv4 address for 10 seconds, and no IPv6 address for 5.
type fakeLive struct {
	zone    *Zone
	address RRset
}

func (f *fakeLive) SOA() RRset { return f.zone.apex.RRset(dns.TypeSOA) }

func (f *fakeLive) RRset(_ int32, rrtype uint16) RRset {
	if rrtype == dns.TypeA {
		return f.address
	}
	return RRset{Type: rrtype, TTL: 5}
}

func (f *fakeLive) Hint(target Name, rrtype uint16) (RRset, bool) {
	n := f.zone.Source(target)
	return f.RRset(0, rrtype), n != nil && n.Live != NotLive
}

// load returns nil if the text is no zone.
func load(t testing.TB, text string) *fakeLive {
	path := filepath.Join(t.TempDir(), "db")
	if err := os.WriteFile(path, []byte(apex+text), 0o600); err != nil {
		t.Fatal(err)
	}
	parsed, _ := zonefile.Read(path, "example.org")
	if parsed == nil {
		return nil
	}
	source := Source{SOA: parsed.SOA, Records: parsed.Records}
	for _, n := range parsed.Names {
		source.Live = append(source.Live, n.Owner)
	}
	zone, err := New(source)
	if err != nil {
		t.Fatal(err)
	}
	return &fakeLive{zone, RRset{Type: dns.TypeA, TTL: 10, Data: AppendData(nil, netip.MustParseAddr("192.0.2.99").AsSlice())}}
}

func nameOf(text string) Name {
	name, _ := AppendName(nil, text)
	return name
}

func (f *fakeLive) query(question string) *Query {
	name, rrtype, _ := strings.Cut(question, " ")
	return &Query{Name: nameOf(strings.TrimPrefix(name+".example.org.", "@.")), Type: dns.StringToType[rrtype], DNSSEC: true, Live: f}
}

func describe(r *Result) string {
	sections := []string{dns.RcodeToString[r.Rcode()]}
	for _, parts := range [][]Part{r.Answer, r.Authority, r.Additional} {
		var lines []string
		for _, part := range parts {
			for _, rr := range part.AppendRRs(nil, part.Owner.String()) {
				fields := slices.Delete(strings.Fields(rr.String()), 2, 3)
				if part.Type == dns.TypeSOA {
					fields = fields[1:3]
				}
				lines = append(lines, strings.ReplaceAll(strings.Join(fields, " "), ".example.org.", ""))
			}
		}
		sections = append(sections, strings.Join(lines, ", "))
	}
	return strings.TrimRight(strings.Join(sections, " | "), " |")
}

const pool = " DSS 192.0.2.64/26 0 0 0 0 0 TCP 80 0 0 0 0\n"

var unsigned = `* A 192.0.2.80
x.lab A 192.0.2.1
loop CNAME loop
out CNAME www.test.
gone CNAME x.x.lab
kid NS ns.other
 NS ns.kid
 DS 1 13 9 00
ns.kid A 192.0.2.2
other NS ns.other
ns.other A 192.0.2.3
old DNAME lab
long DNAME ` + strings.Repeat(strings.Repeat("l", 60)+".", 4) + `
mx MX 1 WWW
 MX 2 www
 MX 3 ns.kid
*.w CNAME www
svc HTTPS 1 www mandatory=ipv6hint ipv4hint=192.0.2.1 ipv6hint=::1
 HTTPS 1 www ipv4hint=192.0.2.2
cut HTTPS \# 2 0001
fixed SVCB 1 x.lab ipv4hint=192.0.2.7
www HTTPS 1 . mandatory=alpn,ipv6hint alpn=h2 ipv6hint=::1
 HTTPS 2 . port=1
` + pool

var scenarios = map[string]string{
	"cut HTTPS":          "NOERROR | cut 900 HTTPS 1",
	"q.r A":              "NOERROR | q.r 900 A 192.0.2.80",
	"lab A":              "NOERROR |  | 300 SOA",
	"q.lab A":            "NXDOMAIN |  | 300 SOA",
	"q.lab SOA":          "NXDOMAIN |  | 0 SOA",
	"@ ANY":              "NOERROR | 900 SOA",
	"loop A":             "NOERROR | loop 900 CNAME loop",
	"out A":              "NOERROR | out 900 CNAME www.test.",
	"gone A":             "NXDOMAIN | gone 900 CNAME x.x.lab | 300 SOA",
	"a.kid DS":           "NOERROR |  | kid 900 NS ns.other, kid 900 NS ns.kid | ns.kid 900 A 192.0.2.2, ns.other 900 A 192.0.2.3",
	"kid DS":             "NOERROR | kid 900 DS 1 13 9 00",
	"x.old A":            "NOERROR | old 900 DNAME lab, x.old 900 CNAME x.lab, x.lab 900 A 192.0.2.1",
	"mx MX":              "NOERROR | mx 900 MX 1 WWW, mx 900 MX 2 www, mx 900 MX 3 ns.kid |  | www 10 A 192.0.2.99",
	"q.w A":              "NOERROR | q.w 900 CNAME www, www 10 A 192.0.2.99",
	"q.w AAAA":           "NOERROR | q.w 900 CNAME www | 5 SOA",
	"www TXT":            "NOERROR |  | 300 SOA",
	"svc HTTPS":          `NOERROR | svc 5 HTTPS 1 www ipv4hint="192.0.2.99" |  | www 10 A 192.0.2.99`,
	"www HTTPS":          `NOERROR | www 5 HTTPS 1 . mandatory="alpn" alpn="h2", www 5 HTTPS 2 . port="1"`,
	"fixed SVCB":         `NOERROR | fixed 900 SVCB 1 x.lab ipv4hint="192.0.2.7" |  | x.lab 900 A 192.0.2.1`,
	"toolong.long A":     "NOERROR | long 900 DNAME " + strings.Repeat(strings.Repeat("l", 60)+".", 4) + ", toolong.long 900 CNAME toolong." + strings.Repeat(strings.Repeat("l", 60)+".", 4),
	"toolong.too.long A": "YXDOMAIN | long 900 DNAME " + strings.Repeat(strings.Repeat("l", 60)+".", 4),
}

func TestScenarios(t *testing.T) {
	live := load(t, unsigned)
	var result Result
	for question, want := range scenarios {
		live.zone.Lookup(live.query(question), &result)
		if got := describe(&result); got != want {
			t.Errorf("%s:\n got %s\nwant %s", question, got, want)
		}
	}
}

// The one signature makes the zone count as signed.
const signature = "ns RRSIG A 13 3 900 2 1 1 example.org. AQID\n"

const withNSEC = signature + "@ NSEC b.*.a NS\nb.*.a NSEC ns TXT\nns NSEC @ A\n"

func TestAnEmptyWildcardIsProvedToo(t *testing.T) {
	live := load(t, withNSEC)
	var result Result
	live.zone.Lookup(live.query("q.a A"), &result)
	if got, want := describe(&result), "NOERROR |  | 300 SOA, b.*.a 900 NSEC ns TXT, example.org. 900 NSEC b.*.a NS"; got != want {
		t.Errorf("got %s", got)
	}
}

func withNSEC3() string {
	text := signature + "@ NSEC3PARAM 1 0 2 ab\n"
	for _, name := range []string{"example.org.", "ns.example.org."} {
		hash := dns.HashName(name, dns.SHA1, 2, "ab")
		text += fmt.Sprintf("%s NSEC3 1 1 2 ab %[1]s A\n", hash)
	}
	return text
}

func TestALookupAllocatesNothing(t *testing.T) {
	for _, text := range []string{unsigned, withNSEC, withNSEC3()} {
		live := load(t, text)
		var result Result
		for question := range scenarios {
			q := live.query(question)
			if count := testing.AllocsPerRun(10, func() { live.zone.Lookup(q, &result) }); count > 0 {
				t.Errorf("%s: %v allocations", question, count)
			}
		}
	}
}

func TestTheNextNameIsValidAndFollowsAtOnce(t *testing.T) {
	full := strings.Repeat(strings.Repeat("l", 61)+".", 4) // 249 bytes
	for name, want := range map[string][2]string{
		"a.b.":                          {`\000.a.b.`, `a\000.b.`},
		"abcd." + full:                  {`abcd\000.` + full, `abcd\000.` + full},
		"abcde." + full:                 {"abcdf." + full, "abcdf." + full},
		`abc\@\255.` + full:             {"abc[." + full, "abc[." + full},
		strings.Repeat("a", 63) + ".b.": {`\000.` + strings.Repeat("a", 63) + ".b.", strings.Repeat("a", 62) + "b.b."},
	} {
		if got := [2]string{nameOf(name).Next().String(), nameOf(name).NextBeside().String()}; got != want {
			t.Errorf("%.20s: got %.20q", name, got)
		}
	}
}

func FuzzLookup(f *testing.F) {
	for _, text := range []string{unsigned, withNSEC, withNSEC3()} {
		f.Add(text, "q.w", dns.TypeHTTPS)
	}
	f.Fuzz(func(t *testing.T, text, name string, rrtype uint16) {
		if strings.Contains(text, "$") { // which may read any file, or take long
			return
		}
		live := load(t, text)
		if live == nil {
			return
		}
		names := []Name{nameOf(name + ".example.org.")}
		for n := range live.zone.Nodes() {
			names = append(names, n.Name)
		}
		var result Result
		for _, name := range names {
			if len(name) == 0 || !name.Within(live.zone.Origin()) {
				continue
			}
			live.zone.Lookup(&Query{Name: name, Type: rrtype, DNSSEC: true, Live: live}, &result)
			for _, part := range slices.Concat(result.Answer, result.Authority, result.Additional) {
				checkSurvives(t, part)
			}
		}
	})
}

// checkSurvives wants the same bytes from miekg/dns as the index has.
func checkSurvives(t *testing.T, part Part) {
	var data []byte
	for _, rr := range part.AppendRRs(nil, part.Owner.String()) {
		packed := make([]byte, 2*math.MaxUint16)
		end, err := dns.PackRR(rr, packed, 0, nil, false)
		if err != nil {
			t.Fatalf("%v: %v", rr, err)
		}
		data = AppendData(data, packed[end-int(rr.Header().Rdlength):end])
	}
	if !slices.Equal(data, part.Data) {
		t.Fatalf("%s %d: %x became %x", part.Owner, part.Type, part.Data, data)
	}
}
