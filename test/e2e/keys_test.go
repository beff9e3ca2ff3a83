package e2e

import (
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/test/rig"
)

func TestKeysComeFromFilesAndDirectories(t *testing.T) {
	s := newSite(t, mirrors("www", "80", 1, 2))
	s.Must(os.Mkdir(s.Path("keys"), 0o700))
	s.Write("keys/all", "# with a comment\n"+s.Read("agent.key")+"key old { algorithm hmac-md5; secret AAAA; };")
	corefile := func(before, options string) string {
		return "example.com:{PORT} {\n\t" + before + "\n\tdss db {\n\t\tagent agent 127.0.0.0/8\n\t\t" + options + "\n\t\tkeys keys\n\t}\n}"
	}
	server := s.CoreDNS(corefile("", ""))
	server.AwaitLog("key old. is left out", 1)
	s.report(server, 1, 9, 0)
	forged := s.agent
	forged.Secret = s.ops.Secret
	s.Equal(outcome(server.Send(s.signed(newUpdate(dssFor(1, 7, 0)), forged, time.Now()))), "BADSIG")
	s.Equal(outcome(server.Exchange(newUpdate(dssFor(1, 7, 0)))), "REFUSED")

	// Beside a tsig block, whose rules hold for our keys too.
	s.reload(server, corefile("tsig {\n\t\tsecrets ops.key\n\t\trequire TXT\n\t}", "admin ops"))
	s.Run("dssctl", drainArgs("drain", server, mirror(2))...)
	s.report(server, 1, 8, 0)
	s.Equal(server.Loads(www)(), "8 2/drained")
	s.Equal(outcome(server.Ask(www, dns.TypeTXT)), "REFUSED")
	s.Equal(outcome(server.Send(s.signed(new(dns.Msg).SetQuestion(www, dns.TypeTXT), s.agent, time.Now()))), "NOERROR")

	// A new key is a new file.
	s.Write("keys/ops", s.Read("ops.key"))
	s.reload(server, corefile("", "admin ops"))
	s.Run("dssctl", drainArgs("undrain", server, mirror(2))...)

	for want, text := range map[string]string{
		"keys/z:2: secret":                         "key z {\nsecret !; };",
		"keys/z:1: key ops. has another secret at": strings.Replace(s.Read("agent.key"), "agent", "ops", 1),
	} {
		s.Write("keys/z", text)
		if server.Reload("") || !strings.Contains(server.Log(), want) {
			t.Errorf("no error %q", want)
		}
	}
	s.Write("keys/z", "")
	for want, option := range map[string]string{":6 - Error during parsing: this server block has no key none.": "admin none", "key old. cannot be used": "admin old"} {
		if server.Reload(corefile("", option)) || !strings.Contains(server.Log(), want) {
			t.Errorf("no error %q", want)
		}
	}
	s.report(server, 1, 6, 0)
}

func TestACMEChallengesGoToDynupdateInTheSameBlock(t *testing.T) {
	const challenge = "_acme-challenge.www.example.com."
	s := newSite(t, mirrors("www", "80", 1)+"_acme-challenge.www NS ns\n")
	s.Key("acme")
	s.Write("db.acme", "@ 5 SOA ns.example.com. admin.example.com. 1 3600 600 86400 5\n@ 5 NS ns.example.com.\n")
	server := s.CoreDNS("example.com:{PORT} {\n\tdynupdate " + challenge + " {\n\t\tfile db.acme\n\t\tallow acme. @ TXT\n\t}\n" +
		"\tdss db {\n\t\tkeys keys.conf\n\t\tagent agent 127.0.0.0/8\n\t}\n}")
	// It finds the zone by itself, as ACME clients do.
	nsupdate := func(key, change string) rig.Result {
		script := fmt.Sprintf("server 127.0.0.1 %s\nupdate %s\nsend\n", server.Port, change)
		return s.Try("nsupdate", "-k", key+".key", s.Write("script", script))
	}
	s.Equal(nsupdate("acme", "add "+challenge+" 5 TXT token").Stderr, "")
	s.report(server, 1, 9, 0)
	s.Equal(brief(server.Ask(challenge, dns.TypeTXT).Answer)+" "+server.Loads(www)(), `_acme-challenge.www 5 TXT "token" 9`)
	s.Equal(server.Ask(challenge, dns.TypeDS).Ns[0].Header().Name, rig.Zone)
	s.Equal(nsupdate("agent", "delete "+challenge+" TXT").Stderr, "update failed: REFUSED\n")
	s.Equal(nsupdate("acme", "add "+www+" 5 TXT token").Stderr, "update failed: REFUSED\n")
	s.Equal(nsupdate("acme", "delete "+challenge+" TXT").Stderr+brief(server.Ask(challenge, dns.TypeTXT).Answer), "")
}
