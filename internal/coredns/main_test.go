package coredns

import (
	"context"
	"strings"
	"testing"

	"github.com/coredns/caddy"
	"github.com/coredns/coredns/core/dnsserver"
	"github.com/coredns/coredns/plugin"
	_ "github.com/coredns/coredns/plugin/any"
	_ "github.com/coredns/coredns/plugin/bufsize"
	_ "github.com/coredns/coredns/plugin/dnssec"
	_ "github.com/coredns/coredns/plugin/dynupdate"
	_ "github.com/coredns/coredns/plugin/log"
	_ "github.com/coredns/coredns/plugin/whoami"
	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/test/embedded"
)

// Each test states one assumption, and runs the real CoreDNS with a stand-in for dss.

var (
	setUp func(*caddy.Controller)
	serve plugin.HandlerFunc
)

type standIn struct{ plugin.HandlerFunc }

func (standIn) Name() string { return "dss" }

func init() {
	plugin.Register("dss", func(c *caddy.Controller) error {
		setUp(c)
		dnsserver.GetConfig(c).AddPlugin(func(plugin.Handler) plugin.Handler { return standIn{serve} })
		return nil
	})
}

// newCoreDNS fails the test if an assumption fails at run time.
func newCoreDNS(t *testing.T, setup func(*caddy.Controller), handler plugin.HandlerFunc) *embedded.CoreDNS {
	setUp = setup
	serve = handler
	t.Cleanup(func() {
		for what := range warned.Range {
			t.Error(what)
		}
		warned.Clear()
	})
	return embedded.New(t)
}

func noSetup(*caddy.Controller) {}

// says answers with a TXT record.
func says(text func(context.Context, dns.ResponseWriter, *dns.Msg) string) plugin.HandlerFunc {
	return func(ctx context.Context, w dns.ResponseWriter, r *dns.Msg) (int, error) {
		m := new(dns.Msg).SetReply(r)
		m.Authoritative = true
		m.Answer = []dns.RR{txt(r.Question[0].Name, text(ctx, w, r))}
		return dns.RcodeSuccess, w.WriteMsg(m)
	}
}

func saysAlways(text string) plugin.HandlerFunc {
	return says(func(context.Context, dns.ResponseWriter, *dns.Msg) string { return text })
}

func txt(name, text string) dns.RR {
	return &dns.TXT{Hdr: dns.RR_Header{Name: name, Rrtype: dns.TypeTXT, Class: dns.ClassINET, Ttl: 60}, Txt: []string{text}}
}

func textOf(m *dns.Msg) string {
	if m == nil || len(m.Answer) == 0 {
		return "no answer"
	}
	return m.Answer[0].(*dns.TXT).Txt[0]
}

// block returns a server block with the stand-in and some more lines.
func block(zones string, lines ...string) string {
	return zones + ":{PORT} {\ndss\n" + strings.Join(lines, "\n") + "\n}\n"
}
