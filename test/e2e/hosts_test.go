package e2e

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/plugin/pkg/record"
	"github.com/coredns-dss/dss/test/rig"
)

const poolFields = " 0 0 0 2 5 TCP 80 500 5 1000 0\n"

func TestOneCommandAndOneAgentForAWholeHost(t *testing.T) {
	const ftp, late = "ftp.example.com.", "late.example.com."
	records := mirrors("www", "80", 0, 0) + mirrors("ftp", "21", 0, 0)
	s := newSite(t, records)
	server := s.CoreDNS(liveCorefile(""))
	all := func() string { return server.Loads(www)() + ", " + server.Loads(ftp)() + ", " + server.Loads(late)() }
	s.Run("dssctl", drainArgs("drain", server, mirror(1))...)
	s.Equal(s.Run("dssctl", zoneDrainArgs("drain", server, mirror(1))...), server.Addr()+"  drained\n")
	agent := s.Start("load-agent", zoneAgentArgs(server, 1, "--source", "exec:echo 0.2", "--interval", "200ms", "--lease", "2s")...)
	agent.AwaitLog("127.0.0.1 is drained in the whole zone", 1)
	s.push("db", records+mirrors("late", "25", 0, 0))
	s.reload(server, "")
	s.Equal(all(), "51/drained 0, 51/drained 0, 51/drained 0")

	s.Fails(1, "is drained in the whole zone; undo that with", "dssctl", drainArgs("undrain", server, mirror(1))...)
	s.Fails(1, "the zone has no DSS record for 127.0.0.9", "dssctl", zoneDrainArgs("drain", server, mirror(2), mirror(9))...)
	s.Fails(1, "only an admin key drains", "dssctl", zoneDrainArgs("drain", server, mirror(2), "--key-file", "agent.key")...)
	s.Fails(1, "but a name in example.com.", "dssctl", zoneDrainArgs("drain", server, mirror(2), "--zone", www)...)
	s.Fails(1, "no DSS line of the zone has the host www.example.com.", "dssctl", zoneDrainArgs("drain", server, www, mirror(2))...)
	s.Fails(0, "warning: "+server.Addr()+": www.example.com. has no mirror up now", "dssctl", drainArgs("drain", server, mirror(2))...)
	s.Run("dssctl", zoneDrainArgs("undrain", server, mirror(1), mirror(2))...)
	s.Run("load-agent", zoneAgentArgs(server, 2, "--once", "--source", "exec:echo 1", "--service", "tcp/21")...)
	s.Equal(all(), "51 0, 51 255, 51 0")
	agent.Crash()
	s.Await("51/down 0, 51/down 255, 51/down 0", all)
}

func TestAHostOfManyNamesDoesNotFloodTheLog(t *testing.T) {
	var records strings.Builder
	for i := range 1200 {
		records.WriteString(mirrors(fmt.Sprint("n", i), "80", 0, 0))
	}
	s := newSite(t, records.String())
	server := s.CoreDNS(liveCorefile(""))
	s.Run("load-agent", zoneAgentArgs(server, 1, "--once", "--source", "exec:echo 0.2", "--lease", "1s")...)
	server.AwaitLog("[WARNING] plugin/dss: 200 more changes", 1)
	s.Run("dssctl", zoneDrainArgs("drain", server, mirror(2))...)
	server.AwaitLog("[INFO] plugin/dss: 200 more changes", 1)
	s.Equal(fmt.Sprint(strings.Count(server.Log(), " is down: "), strings.Count(server.Log(), " is drained: ")), "1000 1000")
}

func TestOnlyTheLivingOfAPoolAreAnswered(t *testing.T) {
	s := newSite(t, "www DSS 127.0.0.64/26"+poolFields)
	port := s.Port()
	etcd := "state etcd " + s.Etcd("http").URL
	server := s.CoreDNS(liveCorefile(etcd+"\non_expiry keep\nmin_up 50", "transfer {\n\tto 127.0.0.1:"+port+"\n\t}"))
	peer := s.CoreDNS(liveCorefile(etcd + "\nstate none"))
	secondary := s.NSD(port, "\tallow-notify: 127.0.0.1 NOKEY\n\trequest-xfr: 127.0.0.1@"+server.Port+" NOKEY\n")
	everywhere := func(want string) {
		for _, each := range []*rig.Server{server, peer, secondary} {
			s.Await(want, each.Addresses(www))
		}
	}
	var agents []*rig.Process
	for n := 64; n < 76; n++ {
		args := agentArgs
		if n%2 == 0 {
			args = zoneAgentArgs
		}
		agents = append(agents, s.Start("load-agent", args(server, n, "--source", "file:"+s.Write("load", "0.2"), "--interval", "1s", "--lease", "4s")...))
	}
	everywhere("64 65 66 67 68 69 70 71 72 73 74 75")
	for _, agent := range agents[3:] {
		agent.Crash()
	}
	everywhere("64 65 66")
	s.Equal(server.Loads(www)(), "51 51 51")

	agents[2].Stop()
	s.Equal(server.Addresses(www)()+"; "+server.Loads(www)(), "64 65; 51 51")
	s.Run("dssctl", drainArgs("drain", server, mirror(65), mirror(70))...)
	server.Stop()
	server.Restart()
	s.report(server, 70, 1, time.Hour)
	s.report(server, 71, 1, time.Hour)
	everywhere("64 71")
}

func TestANameWithOnlyPools(t *testing.T) {
	s := newSite(t, "www DSS 127.0.0.64/26"+poolFields+"*.w DSS 127.0.0.64/26"+poolFields+"alias CNAME www\nfar CNAME a.w\n")
	port := s.Port()
	listen(s.Rig, mirror(64)+":"+port)
	s.Write("db", strings.ReplaceAll(s.Read("db"), "TCP 80", "TCP "+port))
	server := s.CoreDNS(liveCorefile("ttl 7s\ncheck interval 1h"))
	names := []string{www, "a.w.example.com.", "alias.example.com.", "far.example.com."}
	for _, name := range names {
		for _, qtype := range []uint16{dns.TypeA, record.Type} {
			reply := server.Ask(name, qtype)
			if reply.Rcode != dns.RcodeSuccess || !strings.HasPrefix(brief(reply.Ns), "example.com. 7 SOA") || strings.Contains(brief(reply.Answer), "TYPE") {
				t.Errorf("an empty pool gave %v", reply.Msg)
			}
		}
	}
	s.Run("load-agent", zoneAgentArgs(server, 64, "--address", mirror(65), "--once", "--source", "exec:echo 0.2")...)
	for _, name := range names {
		s.Await("64; 51 51/down", func() string { return server.Addresses(name)() + "; " + server.Loads(name)() })
	}
	attached, err := server.Ask(www, dns.TypeA).Attached()
	s.Equal(fmt.Sprint(len(attached.Records), attached.TTL, err), "1 7 <nil>")

	s.Fails(1, "has no DSS record for 127.0.0.9", "load-agent", agentArgs(server, 9, "--once", "--source", "exec:echo 0")...)
	s.Fails(0, "the pool 127.0.0.64/26 of www.example.com. is left out", "dssctl", "export", "db")
}
