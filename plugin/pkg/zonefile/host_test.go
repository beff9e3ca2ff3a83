package zonefile

import (
	"fmt"
	"strings"
	"testing"
)

const (
	hostFields = " 0 0 0 0 0 TCP 80 0 0 0 spread\n"
	frankfurt  = "fra A 192.0.2.1\n AAAA 2001:db8::1\n LOC 50 N 8 E 0m\n"
)

func TestAHostLineStandsForEachOfItsAddresses(t *testing.T) {
	zone, report := readText(apex + "www 60 DSS FRA" + hostFields + " DSS far.example. 1\n DSS a.kid 2\nkid NS a.kid\na.kid A 192.0.2.9\n@ ALIAS www\n" + frankfurt)
	if len(report.Problems) > 0 {
		t.Fatal(report.Problems)
	}
	www := zone.Names[0]
	var got []string
	for _, m := range www.Mirrors {
		got = append(got, fmt.Sprint(m.Host, " ", m.Address, " ", m.Location != nil))
	}
	for _, r := range www.Remotes {
		got = append(got, fmt.Sprint(r.Host, " ", r.Fields.Priority))
	}
	const want = "[fra.example.org. 192.0.2.1 true fra.example.org. 2001:db8::1 true far.example. 1 a.kid.example.org. 2] " +
		"[{example.org. www.example.org. db:8}]www 60 A 192.0.2.1|www 60 AAAA 2001:db8::1"
	if got := fmt.Sprint(got, zone.Aliases) + brief(www.Addresses); got != want {
		t.Errorf("got %s", got)
	}
}

var badHostLines = [][2]string{
	{"www DSS 192.0.2.256" + hostFields, `db:3: DSS ADDRESS: expected the mirror's IPv4`},
	{"www DSS 192.0.2.1." + hostFields, `db:3: DSS ADDRESS: expected the mirror's IPv4`},
	{"www DSS 192.0.2.l" + hostFields, `db:3: DSS ADDRESS: expected the mirror's IPv4`},
	{"www DSS 2001:db8:::1" + hostFields, `db:3: DSS ADDRESS: expected the mirror's IPv4`},
	{"www DSS a..b" + hostFields, `db:3: DSS ADDRESS: "a..b" is not a domain name`},
	{"www DSS fra" + hostFields, "db:3: DSS ADDRESS: the host fra.example.org. has no A or AAAA record"},
	{"www DSS far.example" + hostFields, "end it with a dot"},
	{"www DSS www" + hostFields, "db:3: DSS ADDRESS: www.example.org. has mirrors of its own; to give a name the same ones, write ALIAS"},
	{"www DSS c" + hostFields + "c CNAME fra\n" + frankfurt, "db:3: DSS ADDRESS: c.example.org. is a CNAME"},
	{"www DSS fra" + hostFields + " DSS fra\n" + frankfurt, "db:4: DSS ADDRESS, PROTOCOL and PORT: 192.0.2.1 tcp/80 already has a line"},
	{"www DSS far." + hostFields + " DSS far.\n", "db:4: DSS ADDRESS: far. tcp/80 already has a line"},
	{"$GENERATE 1-1001 n$ DSS h$.far." + hostFields, "db:3: DSS ADDRESS: a zone may name 1000 hosts outside it"},
	{"www DSS fra" + hostFields + frankfurt + " RRSIG A 13 3 9 1 1 1 @ AAAA\n", "db:3: DSS ADDRESS: a host gives its name more records"},
	{"a ALIAS\n", "db:3: ALIAS: expected one name"},
	{"a ALIAS 192.0.2.1\n", "db:3: ALIAS: expected one name"},
	{"a ALIAS b.test.\n ALIAS c\n", "db:4: a.example.org. may have one ALIAS"},
	{"a ALIAS b\n AAAA ::1\n", "db:3: a.example.org. has an ALIAS and AAAA (db:4)"},
	{"a CNAME b\n ALIAS b\n", "db:4: a.example.org. has an ALIAS and CNAME"},
	{"a ALIAS b\n DSS far." + hostFields, "db:3: a.example.org. has an ALIAS and DSS"},
	{"a ALIAS www.example.com\n", "db:3: ALIAS: the zone has no www.example.com.example.org."},
	{"a ALIAS b\nb ALIAS c.test.\n", "db:3: ALIAS: b.example.org. is an alias itself"},
	{"a.kid ALIAS b\nkid NS ns.test.\n", "db:3: the ALIAS at a.kid.example.org. would never be served"},
}

func TestBadHostLinesAndAliasesNameThePlaceAndTheCause(t *testing.T) {
	for _, one := range badHostLines {
		if _, report := readText(apex + one[0]); !strings.Contains(fmt.Sprint(report.Err()), one[1]) {
			t.Errorf("%q gave %v", one[0], report.Err())
		}
	}
}
