package guard

import (
	"fmt"
	"net"
	"strings"
	"testing"

	"github.com/coredns/caddy"
	_ "github.com/coredns/coredns/plugin/proxyproto"
	_ "github.com/coredns/coredns/plugin/tls"
	_ "github.com/coredns/coredns/plugin/whoami"

	"github.com/coredns-dss/dss/plugin/internal/socket"
	"github.com/coredns-dss/dss/test/embedded"
)

func TestOptions(t *testing.T) {
	for text, want := range map[string]string{
		"guard":              "200 0 []",
		"guard {\nrate 0\n}": "0 0 []",
		"guard {\ntcp 50\n}": "200 50 []",
		"guard {\nexempt 192.0.2.0/24 ::1\nexempt 10.0.0.0/8\n}": "200 0 [192.0.2.0/24 ::1/128 10.0.0.0/8]",
		"guard 5":                   "takes no arguments",
		"guard\nguard":              "has a guard already",
		"guard {\nrate -1\n}":       "Testfile:2 - Error during parsing: rate: expected a whole number of at least 0",
		"guard {\nrate 5/s\n}":      `found "5/s"`,
		"guard {\ntcp 0\n}":         "tcp: expected a whole number of at least 1",
		"guard {\nexempt\n}":        "exempt: expected CIDR...",
		"guard {\nexempt office\n}": "office",
		"guard {\nslip 2\n}":        "expected one of exempt, rate, tcp",
	} {
		o, err := parse(caddy.NewTestController("dns", text))
		got := fmt.Sprint(err)
		if err == nil {
			got = fmt.Sprint(o.rate, o.tcp, o.exempt)
		}
		if !strings.Contains(got, want) {
			t.Errorf("%q: got %s, want %s", text, got, want)
		}
	}
}

func TestTheDefaultCapLeavesHalfOfTheDescriptors(t *testing.T) {
	got := fmt.Sprint(defaultCap(1024, 1), defaultCap(1024, 2), defaultCap(1<<20, 1), defaultCap(1<<20, 4), defaultCap(64, 100))
	if got != "512 256 10000 2500 1" {
		t.Error(got)
	}
}

func block(zone string, lines ...string) string {
	return zone + ":{PORT} {\n" + strings.Join(lines, "\n") + "\n}\n"
}

func TestSetupSaysWhatDoesNotApply(t *testing.T) {
	c := embedded.New(t)
	c.Certificate()
	c.Refuses(block("a", "guard")+block("b", "guard {\nrate 5\n}"), "Corefile:9: the guard at Corefile:4 has other options")
	c.Warns(block("tls://a", "tls cert.pem key.pem", "guard"), "only other transports")
	c.Warns(block("a", "guard")+block("b", "proxyproto", "whoami"), "TCP connections have no cap")
	c.Must(c.Start(block("a", "guard") + block("b", "guard")))
}

func TestOnlyANewConnectionAtCoreDNSsListenerIsASignOfMisrouting(t *testing.T) {
	for ports, want := range map[[2]int]bool{{4000, 4000}: false, {4000, 4001}: true} {
		claim := tcpClaim{Claim: &socket.Claim[tcpConfig]{Listener: new(socket.Listener[tcpConfig])}}
		claim.noteStray(&net.TCPAddr{Port: ports[0]})
		claim.Listener = new(socket.Listener[tcpConfig]) // as after a review
		claim.noteStray(&net.TCPAddr{Port: ports[1]})
		if claim.IsMisrouted() != want {
			t.Errorf("ports %v: misrouted is %v", ports, !want)
		}
	}
}
