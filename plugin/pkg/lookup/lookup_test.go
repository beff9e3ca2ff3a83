package lookup

import (
	"fmt"
	"net"
	"testing"

	"github.com/miekg/dns"
)

func TestHostPort(t *testing.T) {
	for text, want := range map[string]string{
		"ns.test": "ns.test:53", "::1": "[::1]:53", "[::1]": "[::1]:53", "[::1]:54": "[::1]:54", "127.0.0.1:1": "127.0.0.1:1",
		"": "", "a:b": "", "a:70000": "", "dns://a": "",
	} {
		if got, err := HostPort(text); got != want || (err != nil) != (want == "") {
			t.Errorf("%q gave %q, %v", text, got, err)
		}
	}
}

func TestReadTakesOnlyTheEndOfTheChain(t *testing.T) {
	m := new(dns.Msg).SetQuestion("A.", dns.TypeA)
	for _, text := range []string{"b. 5 CNAME C.", "a. 9 CNAME b.", "x. 1 A 192.0.2.9", "c. 7 A 192.0.2.1"} {
		rr, _ := dns.NewRR(text)
		m.Answer = append(m.Answer, rr)
	}
	if got := fmt.Sprint(Read(m)); got != "{c. [192.0.2.1] [] 5}" {
		t.Errorf("got %s", got)
	}
}

func TestQueryTurnsToTCPWhenUDPFails(t *testing.T) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	go func() {
		_ = dns.ActivateAndServe(listener, nil, dns.HandlerFunc(func(w dns.ResponseWriter, r *dns.Msg) {
			_ = w.WriteMsg(new(dns.Msg).SetRcode(r, dns.RcodeNameError))
		}))
	}()
	if reply, err := (Resolver{listener.Addr().String()}).Query(t.Context(), "a", dns.TypeA); err != nil || reply.Rcode != dns.RcodeNameError {
		t.Errorf("got %v, %v", reply.Msg, err)
	}
}
