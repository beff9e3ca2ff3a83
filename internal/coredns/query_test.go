package coredns

import (
	"bytes"
	"context"
	"fmt"
	"net"
	"strings"
	"testing"

	"github.com/coredns/caddy"
	"github.com/coredns/coredns/core/dnsserver"
	"github.com/coredns/coredns/plugin"
	"github.com/miekg/dns"
)

func TestTheChainStartsWithAScrubWriterAndALookupEndsInANonwriter(t *testing.T) {
	c := newCoreDNS(t, func(c *caddy.Controller) {
		Attach.Install(c, dnsserver.GetConfig(c), func(plugin.Handler) plugin.Handler {
			return says(func(ctx context.Context, w dns.ResponseWriter, r *dns.Msg) string {
				own := fmt.Sprint(Sender(w), " ", IsInternal(Scrubber(w)))
				switch r.Question[0].Name {
				case "alias.a.":
					return own + ", " + textOf(Lookup(Detach(ctx)(context.Background()), w, r, "a.", dns.TypeTXT))
				case "loop.a.":
					return "+" + textOf(Lookup(ctx, w, r, "loop.a.", dns.TypeTXT))
				}
				return own
			})
		})
	}, nil)
	c.Must(c.Start(block("a")))
	c.Equal(textOf(c.Server.Ask("alias.a.", dns.TypeTXT).Msg), "127.0.0.1 false, 127.0.0.1 true")
	c.Equal(textOf(c.Server.Ask("loop.a.", dns.TypeTXT).Msg), strings.Repeat("+", maxNesting+1)+"no answer")
}

func TestTheUDPDecoratorGetsTheServerWhichTakesOurPacketsAsItsOwn(t *testing.T) {
	servers := make(chan *dnsserver.Server, 1)
	c := newCoreDNS(t, func(c *caddy.Controller) {
		AddKeys(c, map[string]string{"key.": secret})
		OnServe(c, func(s *dnsserver.Server) dns.DecorateWriter {
			servers <- s
			return nil
		})
	}, saysAlways(strings.Repeat("x", 200)))
	c.Must(c.Start(block("a")))
	server := <-servers
	conn, err := net.Dial("udp", c.Server.Addr())
	c.Must(err)
	defer conn.Close()

	query := func() *dns.Msg { return new(dns.Msg).SetQuestion("a.", dns.TypeTXT) }
	plain, _ := query().Pack()
	status, _ := (&dns.Msg{MsgHdr: dns.MsgHdr{Opcode: dns.OpcodeStatus}}).Pack()
	for name, packet := range map[string][]byte{
		"plain": plain, "cut short": plain[:14], "another opcode": status, "signed": signed(query(), "key."), "by a stranger": signed(query(), "other."),
	} {
		_, err := conn.Write(packet)
		c.Must(err)
		want := make([]byte, 2000)
		length, err := conn.Read(want)
		c.Must(err)
		var got []byte
		send := func(reply []byte) error {
			got = reply
			return nil
		}
		(&Exchange{Local: conn.RemoteAddr(), Remote: conn.LocalAddr(), Send: send}).Serve(server, packet)
		// A signature has the time in it.
		if len(got) != length || !bytes.Equal(got[:12], want[:12]) {
			t.Errorf("%s: got %x, want %x", name, got, want[:length])
		}
	}
}
