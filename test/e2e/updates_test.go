package e2e

import (
	"fmt"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/plugin/pkg/lookup"
	"github.com/coredns-dss/dss/plugin/pkg/record"
	"github.com/coredns-dss/dss/plugin/pkg/report"
)

func TestNsupdateChangesLoadAndNothingElse(t *testing.T) {
	s := newSite(t, mirrors("www", "80", 0, 0))
	server := s.CoreDNS(liveCorefile(""))
	s.Write("loud.key", strings.Replace(s.agent.Text(), "agent.", "AGENT", 1))
	for _, load := range []string{"10", "20", "4d"} {
		script := fmt.Sprintf("server 127.0.0.1 %s\nupdate add %s 10 TYPE65363 \\# 22 7f000001 09%s 0909 0009 0006 0050 0009 0009 0009 0800\nsend\n", server.Port, www, load)
		s.Run("nsupdate", "-k", "loud.key", s.Write("script", script))
	}
	s.Equal(fmt.Sprint(lookup.Read(server.Ask(www, record.Type).Msg)),
		"{www.example.com. [] [127.0.0.1 0 77 0 2 5 TCP 80 500 5 1000 0 127.0.0.2 0 0 0 2 5 TCP 80 500 5 1000 0] 10}")
	if out := s.Run("dig", "@127.0.0.1", "-p", server.Port, "+short", www, "TYPE65363"); !strings.Contains(out, "7F000001004D") {
		t.Errorf("dig shows %s", out)
	}
}

func TestRefusedUpdatesChangeNothing(t *testing.T) {
	s := newSite(t, mirrors("www", "80", 1, 2))
	narrow, idle := s.Key("narrow"), s.Key("idle")
	server := s.CoreDNS(liveCorefile("agent Narrow. 127.0.0.1"))
	good, now := dssFor(1, 99, 0), time.Now()
	with := func(change func(*dns.Msg, []dns.RR), rrs []dns.RR) []byte {
		m := newUpdate(good)
		change(m, rrs)
		return s.signed(m, narrow, now)
	}
	unsigned, _ := newUpdate(good).Pack()
	forged, loudForged, stranger := narrow, narrow, narrow
	forged.Secret, loudForged.Secret, loudForged.Name, stranger.Name = idle.Secret, idle.Secret, "NARROW.", "stranger."
	for name, c := range map[string]struct {
		packet []byte
		want   string
	}{
		"unsigned":             {unsigned, "REFUSED"},
		"wrong secret":         {s.signed(newUpdate(good), forged, now), "BADSIG"},
		"the same in capitals": {s.signed(newUpdate(good), loudForged, now), "BADSIG"},
		"unknown key":          {s.signed(newUpdate(good), stranger, now), "BADKEY"},
		"wrong clock":          {s.signed(newUpdate(good), narrow, now.Add(-time.Hour)), "BADTIME"},
		"key without a grant":  {s.signed(newUpdate(good), idle, now), "REFUSED"},
		"outside the grant":    {s.signed(newUpdate(good, dssFor(2, 99, 0)), narrow, now), "REFUSED"},
	} {
		reply := server.Send(c.packet)
		if s.Equal(name+": "+outcome(reply), name+": "+c.want); c.want == "REFUSED" && !strings.Contains(reply.String(), "EDE: 18") {
			t.Errorf("%s does not say why: %v", name, reply.Msg)
		}
	}
	s.Equal(server.Loads(www)(), "1 2")

	whole := with((*dns.Msg).Used, []dns.RR{dssFor(2, 2, 0), dssFor(1, 1, 0)})
	s.Equal(outcome(server.Send(whole))+outcome(server.Send(whole))+server.Loads(www)(), "NOERRORNOERROR99 2")
	narrow.Name = "nARRow."
	s.Equal(outcome(server.Send(s.signed(newUpdate(dssFor(1, 98, 0)), narrow, now)))+server.Loads(www)(), "NOERROR98 2")
}

func TestOlderAndReplayedMessagesChangeNothingEvenAfterARestart(t *testing.T) {
	s := newSite(t, mirrors("www", "80", 0, 0))
	server, now := s.CoreDNS(liveCorefile("")), time.Now()
	messages := [][]byte{
		s.signed(newUpdate(dssFor(1, 1, 0)), s.agent, now.Add(-time.Second)), s.signed(newUpdate(dssFor(2, 0, record.Drained)), s.ops, now.Add(-time.Second)),
		s.signed(newUpdate(dssFor(1, 2, 0)), s.agent, now), s.signed(newUpdate(dssFor(2, 0, record.Drained)), s.ops, now),
		s.signed(newUpdate(dssFor(1, 3, 0)), s.agent, now), s.signed(newUpdate(dssFor(2, 9, record.Down)), s.ops, now),
	}
	send := func(n int) (outcomes string) {
		for _, message := range messages[:n] {
			outcomes += outcome(server.Send(message)) + " "
		}
		return outcomes + server.Loads(www)()
	}
	s.Equal(send(6), strings.Repeat("NOERROR ", 6)+"3 0")
	s.Equal(send(4), "BADTIME BADTIME NOERROR NOERROR 3 0")
	server.Stop()
	server.Restart()
	s.Equal(send(4), "BADTIME BADTIME NOERROR NOERROR 3 0")

	for asked, granted := range map[uint32]time.Duration{0: time.Second, 60: time.Minute, 1e6: 24 * time.Hour} {
		m := newUpdate(dssFor(1, 3, 0))
		m.IsEdns0().Option = []dns.EDNS0{&dns.EDNS0_UL{Code: dns.EDNS0UL, Lease: asked}}
		s.Equal(report.Lease(server.Send(s.signed(m, s.agent, now)).Msg).String(), granted.String())
	}
}

// Each message gives all three mirrors one load, and takes the third down if that is odd.
func TestEveryReplyIsConsistentDuringReportsAndReloads(t *testing.T) {
	records := mirrors("www", "80", 0, 0, 0)
	s := newSite(t, records)
	server := s.CoreDNS(liveCorefile("reload 50ms", "loadbalance"))
	var wg sync.WaitGroup
	end, signedAt := time.Now().Add(4*time.Second), time.Now()
	for range 2 {
		wg.Go(func() {
			for load := uint8(0); time.Now().Before(end); load++ {
				m := newUpdate(dssFor(1, load, 0), dssFor(2, load, 0), dssFor(3, load, record.Flags(0).With(record.Down, load%2 == 1)))
				s.Equal(outcome(server.Send(s.signed(m, s.agent, signedAt))), "NOERROR")
			}
		})
		wg.Go(func() {
			for time.Now().Before(end) {
				a, err := server.Ask(www, dns.TypeA).Attached()
				if err != nil || len(a.Records) < 2 || len(a.Records) != len(a.Addresses) || len(a.Records) != 3-int(a.Records[0].Load%2) ||
					a.Records[0].Load != a.Records[len(a.Records)-1].Load {
					t.Errorf("got %v, %v", a, err)
					return
				}
			}
		})
	}
	for i := 0; time.Now().Before(end); i++ {
		s.Write("db", apex+records+fmt.Sprintf("t TXT %09d\n", i))
		if time.Sleep(400 * time.Millisecond); !server.Reload("") {
			t.Error("the reload failed")
		}
	}
	wg.Wait()
}

func TestDrainByFamily(t *testing.T) {
	s := newSite(t, mirrors("www", "80", 0, 0)+" AAAA ::1\nalias CNAME www\n@ MX 1 www\nfar CNAME a.w\n"+mirrors("*.w", "80", 0)+" AAAA ::1\n")
	server := s.CoreDNS(liveCorefile("ttl 7s"))
	s.Equal(s.Run("dssctl", drainArgs("drain", server, mirror(1), "::1")...), server.Addr()+"  drained\n")
	s.report(server, 1, 5, 0) // which must not undo it
	s.Equal(server.Loads(www)()+"; "+brief(server.Ask("example.com.", dns.TypeMX).Extra), "5/drained 0 0/drained; www 7 A 127.0.0.2")
	s.Must(server.Report(s.ops, "*.w.example.com.", "::1", 0, record.Drained, 0))
	for name, want := range map[string]string{www: "", "far.example.com.": "far 300 CNAME a.w", "alias.example.com.": "alias 300 CNAME www"} {
		reply := server.Ask(name, dns.TypeAAAA)
		if s.Equal(brief(reply.Answer), want); !strings.HasPrefix(brief(reply.Ns), "example.com. 7 SOA") {
			t.Errorf("%s: %v", name, reply.Msg)
		}
	}
	s.Run("dssctl", drainArgs("drain", server, mirror(2))...)
	s.Equal(server.Addresses(www)(), "1 2")
	s.Run("dssctl", drainArgs("undrain", server, mirror(2))...)
	s.Equal(server.Addresses("alias.example.com.")(), "2")

	s.Fails(1, "has no DSS record for 127.0.0.9", "dssctl", drainArgs("drain", server, mirror(2), mirror(9))...)
	s.Fails(1, "only an admin key drains", "dssctl", drainArgs("drain", server, mirror(2), "--key-file", "agent.key")...)
	s.Fails(1, "1 of 2 servers did not take it", "dssctl", drainArgs("undrain", server, mirror(2), "--server", "127.0.0.1:"+s.Port())...)
	s.Equal(fmt.Sprint(server.Metric("coredns_dss_mirror_drained", www), server.Metric("coredns_dss_mirror_load", mirror(1))), "2 5")
	s.Equal(fmt.Sprint(server.Metric("coredns_dss_mirror_report_age_seconds", mirror(2))), "0") // the agent key's drain was no report
	s.Equal(fmt.Sprint(strings.Count(server.Log(), "127.0.0.2 tcp/80 is ")), "2")
}
