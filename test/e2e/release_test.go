package e2e

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/coredns-dss/dss/test/rig"
)

func TestProgramsOfBothReleasesWorkTogether(t *testing.T) {
	s := newSite(t, mirrors("www", "80", 0, 0, 0))
	old := site{s.Released(rig.FirstRelease), s.agent, s.ops}
	for state, pair := range map[string]struct{ server, tools site }{"a": {s, old}, "b": {old, s}} {
		server := pair.server.CoreDNS(liveCorefile("state " + state))
		agent := pair.tools.startAgent(server, 1, "0.2")
		pair.tools.Run("dssctl", drainArgs("drain", server, mirror(2), mirror(3))...)
		pair.tools.Run("dssctl", drainArgs("undrain", server, mirror(3))...)
		s.Await("51 0/drained 0", server.Loads(www))
		agent.Stop()
		s.Equal(server.Loads(www)(), "51/down 0/drained 0")
		pair.tools.Fails(1, "has no DSS record for 127.0.0.9", "dssctl", drainArgs("drain", server, mirror(3), mirror(9))...)
		if pair.server.Rig == old.Rig {
			s.Fails(1, "takes no change for a whole zone", "dssctl", zoneDrainArgs("drain", server, mirror(3))...)
			s.Fails(1, "takes no change for a whole zone", "load-agent", zoneAgentArgs(server, 3, "--once", "--source", "file:load1")...)
		}
		s.Equal(server.Addresses(www)(), "3")
	}
}

func TestAStateFileOfTheFirstReleaseOpensWholeAndThenLasts(t *testing.T) {
	s := newSite(t, mirrors("www", "80", 0, 0, 0, 0))
	old := site{s.Released(rig.FirstRelease), s.agent, s.ops}
	server := old.CoreDNS(liveCorefile(""))
	old.Run("dssctl", drainArgs("drain", server, mirror(2))...)
	s.report(server, 1, 11, time.Hour)
	s.report(server, 3, 33, time.Second)
	const want = "11 0/drained 33/down 0"
	s.Await(want, server.Loads(www))
	serial := server.Serial(rig.Zone)
	server.Stop()

	server.RestartWith(s.Rig)
	s.Equal(fmt.Sprint(server.Loads(www)(), " ", server.Serial(rig.Zone) > serial), want+" true")
	server.Stop()
	s.push("db", mirrors("www", "80", 0, 0, 0, 0)+" DSS 127.0.0.2 0 0 0 2 5 TCP 443\n DSS 127.0.0.3 0 0 0 2 5 TCP 443\n")
	server.Restart()
	s.Equal(server.Addresses(www)(), "1 4")
	server.Stop()
	old.Fails(1, "from a newer release", "coredns", "-conf", "Corefile"+server.Port)
}

func TestTheStateAndTheMapOfTheSecondReleaseOpenWhole(t *testing.T) {
	s := newSite(t, mirrors("www", "80", 0, 0, 0))
	old := site{s.Released(rig.SecondRelease), s.agent, s.ops}
	status := s.Port()
	server := old.CoreDNS(liveCorefile(twoPlaces + "status " + status))
	old.Run("dssctl", drainArgs("drain", server, mirror(3))...)
	s.report(server, 1, 204, time.Hour)
	s.report(server, 2, 22, time.Hour)
	s.Must(measured(server, s.Rig, s.agent, 1, 300))
	s.Must(measured(server, s.Rig, s.agent, 2, 20))
	time.Sleep(1500 * time.Millisecond) // for the price to be stored
	s.report(server, 1, 11, time.Hour)
	server.Stop()

	server.RestartWith(s.Rig)
	s.Equal(server.Loads(www)()+"; "+s.sources(status, inFrankfurt)(), "11 22 0/drained; measured measured unknown")
	if price := old.explain(status, www, inFrankfurt).Mirrors[0].Price; price < 90 {
		t.Errorf("a price of 120 has become %.0f", price)
	}
}

func TestTheThirdReleaseSharesAnEtcdWithOursAndItsStateOpensWhole(t *testing.T) {
	s := newSite(t, "fra A 127.0.0.1\nnyc A 127.0.0.2\nsyd A 127.0.0.3\nwww DSS fra 0 0 0 2 5 TCP 80 0 0 0 0\n DSS nyc\n DSS syd\n")
	old := site{s.Released(rig.ThirdRelease), s.agent, s.ops}
	etcd := s.Etcd("http")
	older := old.CoreDNS(liveCorefile("state etcd " + etcd.URL + "\nstate a"))
	ours := s.CoreDNS(liveCorefile("state etcd " + etcd.URL + "\nstate b"))
	old.Run("dssctl", zoneDrainArgs("drain", older, "fra")...)
	s.Run("dssctl", zoneDrainArgs("drain", ours, "nyc")...)
	s.report(ours, 3, 33, time.Hour)
	s.Await("0/drained 0/drained 33", older.Loads(www))
	s.Run("dssctl", zoneDrainArgs("undrain", ours, "fra")...)
	const want = "0 0/drained 33"
	s.Await(want, older.Loads(www))
	s.Await(want, ours.Loads(www))
	older.Stop()

	s.Equal(s.CoreDNS(liveCorefile("state a")).Loads(www)(), want)
}

func TestARollingUpgradeLosesNoDrain(t *testing.T) {
	const ftp = "ftp.example.com."
	zone := func(port string) string { return mirrors("www", port, 0, 0, 0, 0) + mirrors("ftp", port, 0, 0, 0, 0) }
	s := newSite(t, zone("80"))
	old := site{s.Released(rig.FirstRelease), s.agent, s.ops}
	etcd := s.Etcd("http")
	corefile := func(state string) string { return liveCorefile("state etcd " + etcd.URL + "\nstate " + state) }
	older, upgraded := old.CoreDNS(corefile("a")), old.CoreDNS(corefile("b"))
	both := func(want string) {
		t.Helper()
		for _, server := range []*rig.Server{upgraded, older} {
			s.Await(want, func() string { return server.Addresses(www)() + ", " + server.Addresses(ftp)() })
		}
	}
	push := func(records string, servers ...*rig.Server) {
		s.push("db", records)
		for _, server := range servers {
			s.reload(server, "")
			time.Sleep(300 * time.Millisecond) // for its deletions to arrive
		}
	}
	old.Run("dssctl", drainArgs("drain", older, mirror(1))...)
	upgraded.Stop()
	upgraded.RestartWith(s.Rig)
	s.Run("dssctl", zoneDrainArgs("drain", upgraded, mirror(2))...)
	s.Run("dssctl", drainArgs("drain", older, mirror(3))...)
	both("4, 1 3 4")

	// The old server deletes the drains of records that leave.
	push(zone("81"), older, upgraded)
	both("4, 1 3 4")
	push(mirrors("www", "81", 0)+mirrors("ftp", "81", 0), upgraded, older)
	push(zone("80"), older, upgraded)
	both("4, 1 3 4")

	s.Run("dssctl", drainArgs("undrain", older, mirror(1))...)
	s.Run("dssctl", drainArgs("undrain", upgraded, mirror(3))...)
	s.Run("dssctl", drainArgs("undrain", older, mirror(2))...) // which it cannot know to refuse
	both("1 3 4, 1 3 4")
	s.report(older, 4, 1, time.Second)
	s.report(upgraded, 3, 1, time.Second)
	both("1, 1 3 4")
	s.Run("dssctl", zoneDrainArgs("undrain", upgraded, mirror(2))...)
	s.Run("dssctl", drainArgs("drain", upgraded, mirror(1))...)
	both("2, 1 2 3 4")

	older.Stop()
	older.RestartWith(s.Rig)
	push(zone("82"), older, upgraded)
	both("2, 1 2 3 4")
	s.Equal(s.CoreDNS(corefile("none")).Addresses(www)(), "2")
	s.Equal(strings.TrimSpace(s.Run("etcdctl", "--endpoints", etcd.URL, "get", "--print-value-only", "/dss/format")), "1")
}
