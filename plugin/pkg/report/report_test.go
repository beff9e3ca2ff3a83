package report

import (
	"fmt"
	"net"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/plugin/pkg/lookup"
	"github.com/coredns-dss/dss/plugin/pkg/record"
)

// The secret spells "not a secret".
var testKey = Key{"m1.", dns.HmacSHA256, "bm90IGEgc2VjcmV0"}

func readKeyText(t *testing.T, text string) (Key, error) {
	path := filepath.Join(t.TempDir(), "k")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return ReadKey(path)
}

func TestKeyFilesAsPeopleSaveThem(t *testing.T) {
	for _, text := range []string{
		testKey.Text(),
		"\ufeff" + strings.ReplaceAll(testKey.Text(), "\n", "\r\n"),
		"\xff\xfe" + strings.Join(strings.Split(testKey.Text(), ""), "\x00") + "\x00",
		"# a\n// b\n/* c\n*/ KEY M1{Secret \"bm90IGEg\n c2VjcmV0\";ALGORITHM \"HMAC-SHA256\";}",
	} {
		if got, err := readKeyText(t, text); err != nil || got != testKey {
			t.Errorf("%q gave %v, %v", text, got, err)
		}
	}
}

func TestBadKeyFilesNameTheLineAndHideTheSecret(t *testing.T) {
	for text, want := range map[string]string{
		"":                              "k:1: expected key",
		testKey.Secret:                  "k:1: expected key",
		testKey.Text() + testKey.Text(): "k:5: expected the file to end",
		strings.Replace(testKey.Text(), "sha256", "md5", 1): "k:2: algorithm",
		strings.Replace(testKey.Text(), "V0", "V", 1):       "k:3: secret",
		strings.Replace(testKey.Text(), "secret", "", 1):    "k:3: expected algorithm, secret",
	} {
		_, err := readKeyText(t, text)
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), testKey.Secret[:8]) {
			t.Errorf("%q gave %v, want %q", text, err, want)
		}
	}
}

func TestUpdateDeletesEveryCopyAndAddsOne(t *testing.T) {
	mine, other := netip.MustParseAddr("192.0.2.1"), netip.MustParseAddr("192.0.2.2")
	change := Change{Addresses: []netip.Addr{mine}, Edit: func(d *record.DSS) { d.Load = 9 }, TTL: 10 * time.Second}
	m := change.update("z.", lookup.Answer{Owner: "w.z.", Records: []record.DSS{{Address: mine, Load: 1}, {Address: other}, {Address: mine, Load: 2}}})
	var got []string
	for _, rr := range m.Ns {
		d, _ := record.FromRR(rr)
		got = append(got, fmt.Sprint(dns.Class(rr.Header().Class), " ", rr.Header().Ttl, " ", d.Load))
	}
	if fmt.Sprint(got) != "[NONE 0 1 NONE 0 2 IN 10 9]" || len(m.Answer) != 1 {
		t.Errorf("got %v with %d prerequisites", got, len(m.Answer))
	}
}

func serve(t *testing.T, secret string, reply func(request, reply *dns.Msg)) string {
	conn, err := net.ListenPacket("udp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { conn.Close() })
	server := dns.Server{PacketConn: conn, TsigSecret: map[string]string{testKey.Name: secret}}
	server.Handler = dns.HandlerFunc(func(w dns.ResponseWriter, r *dns.Msg) {
		m := new(dns.Msg).SetReply(r)
		reply(r, m)
		_ = w.WriteMsg(m)
	})
	go func() { _ = server.ActivateAndServe() }()
	return conn.LocalAddr().String()
}

func TestUntrustedRepliesAndWrongClocks(t *testing.T) {
	sign := func(_, m *dns.Msg) { m.SetTsig(testKey.Name, testKey.Algorithm, 300, time.Now().Unix()) }
	for want, server := range map[string]string{
		"the reply is not signed":        serve(t, testKey.Secret, func(_, _ *dns.Msg) {}),
		"the reply's signature is wrong": serve(t, "b3RoZXI=", sign),
		"behind the server's (BADTIME)": serve(t, testKey.Secret, func(r, m *dns.Msg) {
			sign(r, m)
			m.Rcode, m.IsTsig().Error = dns.RcodeNotAuth, dns.RcodeBadTime
			m.IsTsig().OtherLen, m.IsTsig().OtherData = 6, fmt.Sprintf("%012x", time.Now().Add(time.Hour).Unix())
		}),
	} {
		_, err := (&Client{Server: server, Key: testKey}).Send(t.Context(), Change{Name: "w.z."})
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestServersAreThePrimaryAndTheNameServers(t *testing.T) {
	server := serve(t, testKey.Secret, func(r, m *dns.Msg) {
		soa, _ := dns.NewRR("z. SOA hidden.z. a.z. 1 1 1 1 1")
		ns, _ := dns.NewRR("z. NS NS1.z.")
		if m.Ns = []dns.RR{soa}; r.Question[0].Qtype == dns.TypeNS {
			m.Answer = []dns.RR{ns}
		}
	})
	got, err := Servers(t.Context(), lookup.Resolver{Server: server}, []string{"w.z"})
	if fmt.Sprint(got) != "map[hidden.z.:53:[w.z] ns1.z.:53:[w.z]]" {
		t.Errorf("got %v, %v", got, err)
	}
}
