package e2e

import (
	"fmt"
	"math/rand/v2"
	"net"
	"net/http"
	"os"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/coredns-dss/dss/plugin/pkg/lookup"
	"github.com/coredns-dss/dss/plugin/pkg/record"
	"github.com/coredns-dss/dss/test/rig"
)

func TestAcknowledgedDrainsSurviveAHundredKills(t *testing.T) {
	const count = 20
	s := newSite(t, mirrors("www", "80", make([]int, count)...))
	server := s.CoreDNS(strings.Replace(liveCorefile("ttl 1s"), "prometheus {METRICS}", "", 1))
	random := rand.New(rand.NewPCG(1, 2))
	drained, serial, acknowledged := map[string]bool{}, uint32(0), 0
	for round := range 100 {
		var wg sync.WaitGroup
		wg.Go(func() {
			for load := uint8(0); server.Report(s.agent, www, mirror(1), load, 0, 0) == nil; load++ {
				serial = max(serial, server.Serial(rig.Zone))
			}
		})
		started := make(chan struct{})
		wg.Go(func() {
			for i := 0; ; i++ {
				address := mirror(1 + (round+i)%count)
				want := !drained[address]
				delete(drained, address) // until it is acknowledged, either is right
				err := server.Report(s.ops, www, address, 0, record.Flags(0).With(record.Drained, want), 0)
				if i == 0 {
					close(started)
				}
				if err != nil {
					return
				}
				drained[address] = want
				acknowledged++
			}
		})
		<-started
		time.Sleep(time.Duration(random.IntN(250)) * time.Millisecond)
		server.Crash()
		wg.Wait()
		server.Restart()
		answer := lookup.Read(server.Ask(www, record.Type).Msg)
		for _, d := range answer.Records {
			if want, known := drained[d.Address.String()]; known && d.Flags.Has(record.Drained) != want {
				t.Fatalf("round %d: %v lost an acknowledged change", round, d)
			}
		}
		if now := server.Serial(rig.Zone); now <= serial || len(answer.Records) != count {
			t.Fatalf("round %d: serial %d after %d, %d records", round, now, serial, len(answer.Records))
		}
	}
	if t.Logf("%d acknowledged changes", acknowledged); acknowledged < 100 {
		t.Fail()
	}
}

func TestOurOutageTakesNoHealthyMirrorOut(t *testing.T) {
	s := newSite(t, mirrors("www", "80", 0, 0, 0))
	server := s.CoreDNS(liveCorefile(""))
	s.report(server, 1, 1, time.Second)
	s.Await("1/down 0 0", server.Loads(www))
	s.report(server, 2, 2, 4*time.Second)
	server.Stop()
	time.Sleep(4500 * time.Millisecond)
	server.Restart()
	s.Equal(server.Loads(www)(), "1/down 2 0")
	s.Await("1/down 2/down 0", server.Loads(www))

	// The serial holds even when nothing is live any more.
	serial := server.Serial(rig.Zone)
	server.Stop()
	s.Equal(fmt.Sprint(s.CoreDNS(plainCorefile).Serial(rig.Zone) > serial), "true")
}

func TestABadStateFileStopsTheStart(t *testing.T) {
	s := newSite(t, mirrors("www", "80", 0))
	s.Write("db.state", "notes\n")
	corefile := s.Write("Corefile", "example.com:"+s.Port()+" {\nbind 127.0.0.1\ndss db {\ncheck\n}\n}")
	s.Fails(1, "db.state is refused and left as it is", "coredns", "-conf", corefile)
	s.Equal(s.Read("db.state"), "notes\n")
}

func TestNoDrainIsAcknowledgedOnceTheStoreHasClosed(t *testing.T) {
	s := newSite(t, mirrors("www", "80", 0, 0))
	server := s.CoreDNS(liveCorefile("", "health 127.0.0.1:"+s.Port()+" {\n\tlameduck 3s\n\t}"))
	s.Must(server.Signal(syscall.SIGTERM))
	server.AwaitLog("lameduck", 1)
	s.Fails(1, "shutting down", "dssctl", drainArgs("drain", server, mirror(1))...)
}

func TestTwoFilesOfOneZoneCannotShareAStateFile(t *testing.T) {
	s := newSite(t, "")
	s.Write("db2", apex)
	var corefile string
	for _, file := range []string{"db", "db2"} {
		corefile += "example.com:" + s.Port() + " {\nbind 127.0.0.1\ndss " + file + " {\ncheck\nstate s\n}\n}\n"
	}
	s.Fails(1, "give each its own", "coredns", "-conf", s.Write("Corefile", corefile))
}

func TestAStateDirectoryAdoptsTheFileBesideTheZone(t *testing.T) {
	s := newSite(t, mirrors("www", "80", 0, 0, 0))
	old := site{s.Released(rig.FirstRelease), s.agent, s.ops}
	packaged := *s.Rig
	packaged.Env = []string{"DSS_STATE_DIRECTORY=" + s.Path("lib")}
	server := old.CoreDNS(liveCorefile(""))
	restart := func(with *rig.Rig, want string) {
		t.Helper()
		server.Stop()
		server.RestartWith(with)
		s.Equal(server.Addresses(www)(), want)
	}
	old.Run("dssctl", drainArgs("drain", server, mirror(2))...)
	s.Until("raised", func() bool { return server.Serial(rig.Zone) > 100 })
	serial := server.Serial(rig.Zone)
	packaged.Fails(1, "another process has it", "coredns", "-conf", "Corefile"+server.Port)
	server.Stop()
	before := s.Read("db.state")
	restart(&packaged, "1 3")
	s.Equal(fmt.Sprint(server.Serial(rig.Zone) > serial, s.Read("db.state") == before), "true true")
	s.Run("dssctl", drainArgs("undrain", server, mirror(2))...)
	restart(&packaged, "1 2 3")

	// What an older release does meanwhile is taken in too, and undoes nothing newer.
	restart(old.Rig, "1 3")
	old.Run("dssctl", drainArgs("drain", server, mirror(3))...)
	restart(&packaged, "1 2")

	server.Stop()
	s.Write("db.state", "damaged")
	packaged.Fails(1, "cannot adopt", "coredns", "-conf", "Corefile"+server.Port)
	s.Must(os.Remove(s.Path("db.state")))
	restart(&packaged, "1 2")
}

// The fixture has a drain of the host fra, and an address for a host that no resolver knows.
func TestAStateFileOfFormat3StillOpens(t *testing.T) {
	s := newSite(t, "fra A 127.0.0.1\n A 127.0.0.9\nnyc A 127.0.0.2\nwww DSS fra 0 0 0 2 5 TCP 80 500 5 1000 0\n DSS nyc\n DSS far.example.org.\n")
	state, err := os.ReadFile("testdata/format3.bolt")
	s.Must(err)
	s.Write("db.state", string(state))
	server := s.CoreDNS(liveCorefile("resolver 127.0.0.1:" + s.Port() + " allow_private"))
	s.Equal(server.Loads(www)(), "0/drained 0 0 0/drained")
}

// laggingSite has two mirrors, of which the second has yesterday's content.
func laggingSite(t *testing.T) site {
	s := newSite(t, "")
	port := s.Port()
	for n, synced := range map[int]string{1: "1700086400", 2: "1700000000"} {
		listener, err := net.Listen("tcp", mirror(n)+":"+port)
		s.Must(err)
		web := &http.Server{Handler: http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { _, _ = w.Write([]byte(synced)) })}
		go func() { _ = web.Serve(listener) }()
		t.Cleanup(func() { _ = web.Close() })
	}
	s.push("db", mirrors("www", port, 0, 0))
	return s
}

func laggingCorefile(maxLag string) string {
	return "example.com:{PORT} {\n\tdss db {\ncheck http /lastsync max_lag " + maxLag + "\n}\n}"
}

// Without the stored lag, the second mirror would have another hour.
func TestALagOutlastsARestart(t *testing.T) {
	s := laggingSite(t)
	server := s.CoreDNS(laggingCorefile("0s"))
	s.Await("1", server.Addresses(www))
	server.Stop()
	holds(s.Rig, time.Second, "1", s.CoreDNS(laggingCorefile("1h")).Addresses(www))
}

// The fixture has the lag of the second mirror.
func TestAStateFileOfFormat4StillOpens(t *testing.T) {
	s := laggingSite(t)
	state, err := os.ReadFile("testdata/format4.bolt")
	s.Must(err)
	s.Write("db.state", string(state))
	holds(s.Rig, time.Second, "1", s.CoreDNS(laggingCorefile("1h")).Addresses(www))
}
