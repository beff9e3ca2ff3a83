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

func TestStockSecondariesFollow(t *testing.T) {
	records := mirrors("www", "80", 0, 0, 0)
	s := newSite(t, records)
	ports := [3]string{s.Port(), s.Port(), s.Port()}
	server := s.CoreDNS(liveCorefile("ttl 1s\nsteer 1\nreload 50ms", "transfer {\n\tto 127.0.0.1:"+strings.Join(ports[:], " 127.0.0.1:")+"\n\t}"))
	secondaries := s.Secondaries(server, ports)
	everywhere := func(want string) {
		for name, secondary := range secondaries {
			s.Await(name+": "+want, func() string { return name + ": " + secondary.Loads(www)() + "; " + secondary.Addresses(www)() })
		}
	}
	everywhere("0 0 0; 1 2 3")
	agent := s.startAgent(server, 1, "0.2")
	everywhere("51 0 0; 1 2 3")
	agent.Crash()
	everywhere("51/down 0 0; 2 3")
	s.Write("db", apex+records+" A 127.0.0.4\n")
	everywhere("51/down 0 0 0; 2 3 4")
	server.Stop()
	server.Restart()
	s.report(server, 1, 9, time.Hour)
	everywhere("9 0 0 0; 1 2 3 4")
}

func TestATransferOfASteeredNameKeepsAStandbyIdle(t *testing.T) {
	standby := " A 127.0.0.2\n DSS 127.0.0.2 1 2\n"
	s := newSite(t, mirrors("www", "80", 1)+standby)
	server := s.CoreDNS(liveCorefile("steer 1", "transfer {\n\tto *\n\t}"))
	s.Equal(transfer(s, server, new(dns.Msg).SetAxfr(rig.Zone)), "100 NS A A load1 load2 100")
	s.Must(server.Report(s.ops, www, mirror(1), 0, record.Drained, 0))
	s.Await("101 100 A load1 101 A load1 101", func() string { return transfer(s, server, new(dns.Msg).SetIxfr(rig.Zone, 100, ".", ".")) })
}

func transfer(s site, from *rig.Server, m *dns.Msg) string {
	envelopes, err := new(dns.Transfer).In(m, from.Addr())
	s.Must(err)
	var parts []string
	for envelope := range envelopes {
		s.Must(envelope.Error)
		for _, rr := range envelope.RR {
			part := dns.Type(rr.Header().Rrtype).String()
			if soa, ok := rr.(*dns.SOA); ok {
				part = fmt.Sprint(soa.Serial)
			} else if d, ok := record.FromRR(rr); ok {
				part = fmt.Sprint("load", d.Load)
			}
			parts = append(parts, part)
		}
	}
	return strings.Join(parts, " ")
}

func TestEachSerialNamesOneSnapshot(t *testing.T) {
	s := newSite(t, mirrors("www", "80", 0, 0))
	server := s.CoreDNS(liveCorefile("ttl 1h", "transfer {\n\tto *\n\t}"))
	axfr := func() string { return transfer(s, server, new(dns.Msg).SetAxfr("EXAMPLE.com.")) }
	ixfr := func(serial uint32) string {
		return transfer(s, server, new(dns.Msg).SetIxfr(rig.Zone, serial, ".", "."))
	}

	s.report(server, 1, 7, time.Hour)
	server.Reload("")
	holds(s.Rig, time.Second, "100 NS A A A load0 load0 100", axfr)
	s.Must(server.Report(s.agent, www, mirror(2), 8, record.Down, time.Hour))
	s.Await("101 NS A A load7 load8 101", axfr)
	s.report(server, 2, 9, time.Hour)
	s.Await("102 101 load8 102 A load9 102", func() string { return ixfr(101) })
	s.Equal(ixfr(100), "102 100 A load0 load0 101 load7 load8 101 load8 102 A load9 102")
	s.Equal(ixfr(102)+"; "+ixfr(55), "102; "+axfr())

	s.Write("db", strings.Replace(s.Read("db"), " 100 ", " 500 ", 1))
	server.Reload("")
	s.Write("db", strings.Replace(s.Read("db"), " 500 ", " 200 ", 1))
	server.Reload("")
	s.Equal(fmt.Sprint(server.Serial(rig.Zone)), "501")
}
