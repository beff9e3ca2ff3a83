package e2e

import (
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/coredns-dss/dss/plugin/pkg/record"
	"github.com/coredns-dss/dss/test/rig"
)

func TestLiveValuesSurviveReloadsAndABrokenZone(t *testing.T) {
	s := newSite(t, "$INCLUDE hosts\n")
	s.Write("hosts", mirrors("www", "80", 0, 0))
	second := s.Port()
	corefile := liveCorefile("reload 50ms\nstate none") + "example.com:" + second + " {\n\tdss db\n}"
	server := s.CoreDNS(corefile)
	s.report(server, 1, 11, time.Hour)
	s.report(server, 2, 22, time.Hour)
	s.Must(server.Report(s.ops, www, mirror(2), 0, record.Drained, 0))
	s.Equal((&rig.Server{Process: server.Process, Port: second}).Loads(www)(), "11 22/drained")

	s.Write("hosts", mirrors("www", "80", 1, 2, 3))
	s.Await("11 22/drained 3", server.Loads(www))
	s.Write("hosts", mirrors("www", "80", 1, 2, 300))
	server.AwaitLog("hosts:6: DSS LOAD: expected", 1)
	if server.Reload("") || server.Metric("coredns_dss_zone_stale") != 1 {
		t.Error("the broken zone was not noticed")
	}
	s.Equal(server.Loads(www)(), "11 22/drained 3")

	s.Write("hosts", mirrors("www", "80", 5))
	s.Await("11", server.Loads(www))
	s.Write("hosts", mirrors("www", "80", 5, 6))
	s.Await("11 22/drained", server.Loads(www))

	taken := listen(s.Rig, "127.0.0.1:0").Addr().String()
	if !server.Reload("") || server.Reload(strings.Replace(corefile, "state none", "state none\nttl 1s\nstatus "+taken, 1)) {
		t.Error("a reload ended otherwise than it should")
	}
	s.Equal(server.Loads(www)()+fmt.Sprint("; ", server.Ask(www, record.Type).Answer[0].Header().Ttl), "11 22/drained; 10")
	server.Reload(strings.Replace(corefile, "127.0.0.0/8", "127.0.0.2", 1))
	s.Equal(server.Loads(www)(), "5 22/drained")
}

func TestAHalfWrittenFileNeverReplacesTheZone(t *testing.T) {
	r := rig.New(t)
	whole := apex + "www A 127.0.0.1\n A 127.0.0.22\n"
	path := r.Write("db", whole)
	server := r.CoreDNS("example.com:{PORT} {\n\tdss db {\nreload 50ms\n}\n}")

	r.Write("db", strings.TrimSuffix(whole, "2\n"))
	server.AwaitLog("ends in the middle of a line", 1)
	r.Write("db", strings.TrimSuffix(whole, " A 127.0.0.22\n"))
	server.AwaitLog("has lost its end", 1)
	server.Reload("")
	r.Equal(server.Addresses(www)(), "1 22")

	file, err := os.Create(path)
	r.Must(err)
	_, err = file.WriteString(strings.Replace(apex, "100", "101", 1) + "www A 127.0.0.3\n")
	r.Must(err)
	holds(r, 3*time.Second, "1 22", server.Addresses(www))
	r.Must(file.Close())
	r.Await("3", server.Addresses(www))
	if _, err := os.Stat(path + ".state"); err == nil || server.Serial(rig.Zone) != 101 {
		t.Error("a zone with nothing live has a state file, or not its file's serial")
	}
}

func TestTwentyReloadsLeakNothing(t *testing.T) {
	r := rig.New(t)
	port := r.Port()
	listen(r, "127.0.0.1:"+port)
	r.Write("db", apex+mirrors("www", port, 0, 0))
	r.Key("agent")
	r.Key("ops")
	corefile := liveCorefile("check interval 50ms\nsteer 2\nreload 50ms\nstatus "+r.Port(), "dssfilter {\n\tallow_private\n\t}", "autottl {\n\tmax_queries 9\n\t}")
	// This one fails only after every plugin has started.
	_, taken, _ := strings.Cut(listen(r, "127.0.0.1:0").Addr().String(), ":")
	broken := strings.ReplaceAll(corefile, "{PORT}", taken)
	server := r.CoreDNS(corefile)
	use := func() (goroutines, descriptors float64) {
		server.Addresses(www)()
		return server.Metric("go_goroutines"), server.Metric("process_open_fds")
	}
	goroutines, descriptors := use()
	for i := range 20 {
		if use(); !server.Reload(corefile) || i%2 == 0 && server.Reload(strings.Replace(broken, "prometheus {METRICS}", "", 1)) {
			t.Fatal("a reload ended otherwise than it should")
		}
	}
	r.Until(fmt.Sprintf("back to %v goroutines and %v descriptors", goroutines, descriptors), func() bool {
		g, d := use()
		return g > 0 && g <= goroutines && d <= descriptors
	})
}
