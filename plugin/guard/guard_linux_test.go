package guard

import (
	"fmt"
	"net"
	"strings"
	"testing"
	"time"

	_ "github.com/coredns/coredns/plugin/bufsize"
	_ "github.com/coredns/coredns/plugin/file"
	_ "github.com/coredns/coredns/plugin/multisocket"
	_ "github.com/coredns/coredns/plugin/shed"
	_ "github.com/coredns/coredns/plugin/timeouts"
	_ "github.com/coredns/coredns/plugin/transfer"
	"github.com/miekg/dns"

	_ "github.com/coredns-dss/dss/plugin/dss"
	_ "github.com/coredns-dss/dss/plugin/fastpath"
	"github.com/coredns-dss/dss/test/embedded"
)

func newServer(t *testing.T) *embedded.CoreDNS {
	c := embedded.New(t)
	c.Write("plain", embedded.Apex+"$GENERATE 1-150 big A 127.0.0.$\n")
	zone := c.Read("plain") + "alias CNAME set\n"
	for _, name := range []string{"set", "all"} {
		zone += fmt.Sprintf("$GENERATE 1-4 %s A 127.0.0.$\n$GENERATE 1-4 %[1]s DSS 127.0.0.$ 0 0 0 0 0 TCP 80 0 0 0 0\n", name)
	}
	c.Write("db", zone)
	return c
}

const steered = "dss db {\nsteer 3 set\n}"

func connect(c *embedded.CoreDNS, network string) *dns.Conn {
	conn, err := dns.Dial(network, c.Server.Addr())
	c.Must(err)
	c.Cleanup(func() { conn.Close() })
	conn.UDPSize = dns.MaxMsgSize
	return conn
}

// ask sums the reply up, or returns "none".
func ask(conn *dns.Conn, name string) (summary string, size int) {
	_ = conn.SetDeadline(time.Now().Add(10 * time.Second))
	_ = conn.WriteMsg(new(dns.Msg).SetQuestion(name, dns.TypeA).SetEdns0(dns.MaxMsgSize, false))
	packed, err := conn.ReadMsgHeader(nil)
	var m dns.Msg
	if err != nil || m.Unpack(packed) != nil {
		return "none", 0
	}
	if m.Truncated {
		return "truncated", len(packed)
	}
	return fmt.Sprintf("%d and %d attached", len(m.Answer), len(m.Extra)-1), len(packed)
}

func summary(conn *dns.Conn, name string) string {
	text, _ := ask(conn, name)
	return text
}

func TestUDPRepliesHaveAtMost1232BytesUnlessBufsizeSaysOtherwise(t *testing.T) {
	c := newServer(t)
	for _, more := range []string{"", "fastpath"} {
		c.Must(c.Start(block("a", "guard", steered, more) + block("b", "file plain") + block("c", "bufsize 4096", steered, more)))
		for name, want := range map[string]string{"big.a.": "truncated false", "big.b.": "truncated false", "big.c.": "150 and 0 attached true"} {
			text, size := ask(connect(c, "udp"), name)
			c.Equal(fmt.Sprint(text, " ", size > 1232), want)
			c.Equal(summary(connect(c, "tcp"), name), "150 and 0 attached")
		}
	}
}

func TestPastTheRateRepliesShrinkAndNoneIsDropped(t *testing.T) {
	c := newServer(t)
	for _, more := range []string{"", "fastpath", "shed", "multisocket 2"} {
		c.Stop()
		c.Must(c.Start(block("a", "guard {\nrate 1\n}", steered, more) + block("b", "file plain")))
		conn := connect(c, "udp")
		for name, want := range map[string]string{
			"set.a.": "1 and 0 attached", "alias.a.": "2 and 0 attached", "all.a.": "4 and 0 attached", "ns.a.": "1 and 0 attached",
			"none.a.": "0 and 0 attached", "big.a.": "truncated", "big.b.": "truncated",
		} {
			const queries = 50
			began, others := time.Now(), 0
			for range queries {
				text, size := ask(conn, name)
				if text == "none" {
					t.Fatalf("%s with %q got no reply", name, more)
				}
				if queryLen := 12 + len(name) + 1 + 4 + 11; text != want || size > 3*queryLen {
					others++
				}
			}
			if allowance := int(time.Now().Unix()-began.Unix()) + 1; others > allowance {
				t.Errorf("%s with %q: %d replies were not %q and small", name, more, others, want)
			}
		}
	}
}

func TestAnExemptNetworkHasNoRate(t *testing.T) {
	c := newServer(t)
	c.Must(c.Start(block("a", "guard {\nrate 1\nexempt 127.0.0.1\n}", steered, "fastpath")))
	conn := connect(c, "udp")
	for range 20 {
		c.Equal(summary(conn, "set.a."), "3 and 3 attached")
	}
}

func TestAtTheCapTheIdlestGoesAndATransferOrASignatureStays(t *testing.T) {
	for _, more := range []string{"", "multisocket 3"} {
		c := newServer(t)
		key := c.Key("ops")
		c.Must(c.Start(block("a", "guard {\ntcp 4\n}", "dss db {\nkeys keys.conf\n}", "transfer {\nto *\n}", more)))
		secondary, signer := connect(c, "tcp"), connect(c, "tcp")
		signer.TsigSecret = map[string]string{key.Name: key.Secret}
		c.Must(secondary.WriteMsg(new(dns.Msg).SetIxfr("a.", 1, ".", ".")))
		c.Must(signer.WriteMsg(new(dns.Msg).SetQuestion("a.", dns.TypeSOA).SetTsig(key.Name, key.Algorithm, 300, time.Now().Unix())))
		for _, conn := range []*dns.Conn{secondary, signer} {
			_, err := conn.ReadMsg()
			c.Must(err)
		}
		all := []*dns.Conn{secondary, signer}
		for range 5 {
			all = append(all, connect(c, "tcp"))
			c.Equal(summary(all[len(all)-1], "ns.a."), "1 and 0 attached")
		}
		var open []bool
		for _, conn := range all {
			open = append(open, summary(conn, "ns.a.") != "none")
		}
		c.Equal(fmt.Sprint(open), "[true true false false false true true]")
		c.Stop()
	}
}

func TestAConnectionOutlastsAReloadAndKeepsToTheTimeouts(t *testing.T) {
	c := newServer(t)
	c.Must(c.Start(block("a", "guard", steered)))
	conn := connect(c, "tcp")
	c.Equal(summary(conn, "set.a."), "3 and 3 attached")
	c.Must(c.Start(block("a", "guard", strings.Replace(steered, "3", "2", 1), "timeouts {\nidle 1s\n}")))
	_, err := conn.Conn.Write([]byte{0, 1, 0}) // no message, which is passed over
	c.Must(err)
	c.Equal(summary(conn, "set.a."), "2 and 2 attached")
	c.Must(conn.SetDeadline(time.Now().Add(8 * time.Second)))
	_, err = conn.Conn.(*net.TCPConn).Read(make([]byte, 1))
	c.Equal(fmt.Sprint(err), "EOF")
}
