package dss

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"
	"time"

	_ "github.com/coredns/coredns/plugin/cache"
	_ "github.com/coredns/coredns/plugin/view"
	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/plugin/pkg/record"
	"github.com/coredns-dss/dss/plugin/pkg/report"
	"github.com/coredns-dss/dss/test/embedded"
)

const aliasCorefile = `example.com:{PORT} {
	dss db {
		keys keys.conf
		admin ops
		reload 20ms
	}
}
example.org:{PORT} {
	cache
	dss aliases {
		reload 20ms
	}
}`

// edit gives a file a time long past, so that it is taken at once.
func edit(c *embedded.CoreDNS, file, text string) {
	c.Must(os.Chtimes(c.Write(file, fmt.Sprintf("; %d\n", time.Now().UnixNano())+text), time.Time{}, time.Unix(1, 0)))
}

func TestAnAliasFollowsItsTargetPastTheCache(t *testing.T) {
	c := newCoreDNS(t)
	edit(c, "db", testZone+"cdn CNAME www\n")
	edit(c, "aliases", embedded.Apex+"@ ALIAS cdn.example.com.\n TXT own\n* ALIAS ns.example.com.\n")
	c.Must(c.Start(aliasCorefile))
	apex := c.Server.Addresses("example.org.")
	c.Equal(apex()+", "+c.Server.Addresses("any.example.org.")()+", "+c.Server.Loads("example.org.")(), "1 2, 1, 0 0")
	c.Equal(fmt.Sprint(c.Server.Ask("example.org.", dns.TypeTXT).Answer, len(c.Server.Ask("example.org.", dns.TypeAAAA).Ns)), "[example.org.\t300\tIN\tTXT\t\"own\"] 1")

	ops, err := report.ReadKey(c.Path("ops.key"))
	c.Must(err)
	c.Must(c.Server.Report(ops, "www.example.com.", "127.0.0.1", 0, record.Drained, 0))
	c.Equal(apex(), "2")
	if err := c.Server.Report(ops, "example.org.", "127.0.0.2", 0, record.Drained, 0); err == nil {
		t.Error("an alias took a drain")
	}
	if files, _ := filepath.Glob(c.Path("*.state")); len(files) != 1 {
		t.Errorf("the state files are %v", files)
	}

	edit(c, "db", testZone)
	c.Until("SERVFAIL", func() bool { return c.Server.Ask("example.org.", dns.TypeA).Rcode == dns.RcodeServerFailure })
}

func TestAnAliasWithoutATargetNamesItsLine(t *testing.T) {
	c := newCoreDNS(t)
	c.Write("db", testZone+"out CNAME example.net.\nalias ALIAS www\n")
	for target, want := range map[string]string{
		"example.net.":       "aliases:5: ALIAS: example.net. cannot be the target: it is in no dss zone on this port",
		"out.example.com.":   "in no dss zone",
		"typo.example.com.":  "its zone has no such name",
		"typo":               "the zone has no typo.example.org.",
		"alias.example.com.": "it is an ALIAS itself",
	} {
		c.Write("aliases", embedded.Apex+"@ ALIAS "+target+"\n")
		c.Refuses(aliasCorefile, want)
	}
}

func TestAnAliasFollowsTheViewOfItsOwnBlock(t *testing.T) {
	c := newCoreDNS(t)
	c.Write("inside", embedded.Apex+"www A 127.0.0.11\n")
	c.Write("outside", embedded.Apex+"www A 127.0.0.12\n")
	c.Write("aliases", embedded.Apex+"@ ALIAS www.example.com.\n")
	for isInside, want := range map[string]string{"true": "11", "false": "12"} {
		view := "view in {\nexpr " + isInside + "\n}\n"
		c.Must(c.Start("example.com:{PORT} {\n" + view + "dss inside\n}\nexample.com:{PORT} {\ndss outside\n}\n" +
			"example.org:{PORT} {\n" + view + "dss aliases\n}\nexample.org:{PORT} {\ndss aliases\n}\n"))
		c.Equal(c.Server.Addresses("example.org.")(), want)
	}
}
