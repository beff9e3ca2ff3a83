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

func TestDrainedAndDeadStaySoThroughAnOrdinaryDay(t *testing.T) {
	t.Parallel()
	for how, count := range map[string]int{"alone": 1, "in a cluster": 2} {
		t.Run(how, func(t *testing.T) {
			s := newSite(t, mirrors("www", "80", 0, 0, 0))
			etcd := ""
			if count > 1 {
				etcd = "state etcd " + s.Etcd("http").URL
			}
			file, state := "db", "s"
			corefile := func(i int) string {
				return strings.Replace(liveCorefile(fmt.Sprintf("%s\nstate %s%d", etcd, state, i)), "dss db", "dss "+file, 1)
			}
			var servers []*rig.Server
			for i := range count {
				servers = append(servers, s.CoreDNS(corefile(i)))
			}
			s.Run("dssctl", drainArgs("drain", servers[0], mirror(2))...)
			s.report(servers[count-1], 3, 1, time.Second)
			serials := make([]uint32, count)
			for _, server := range servers {
				s.Await("1", server.Addresses(www))
			}
			each := func(step string, do func(int, *rig.Server)) {
				for i, server := range servers {
					serials[i] = server.Serial(rig.Zone)
					do(i, server)
					for _, asked := range servers {
						holds(s.Rig, 300*time.Millisecond, step+": 1", func() string { return step + ": " + asked.Addresses(www)() })
					}
					if now := server.Serial(rig.Zone); now < serials[i] || now <= 100 {
						t.Errorf("%s: serial %d after %d", step, now, serials[i])
					}
				}
			}
			reload := func(i int, server *rig.Server) { s.reload(server, corefile(i)) }
			restart := func(_ int, server *rig.Server) {
				server.Crash()
				server.Restart()
			}

			s.push(file, mirrors("www", "81", 0, 0, 0))
			each("another port", reload)
			both := mirrors("www", "81", 0, 0, 0) + " DSS 127.0.0.2 0 0 0 2 5 TCP 443\n DSS 127.0.0.3 0 0 0 2 5 TCP 443\n"
			s.push(file, both)
			each("a second service", reload)
			s.push(file, mirrors("www", "81", 0))
			each("a push without them", reload)
			each("a restart without them", restart)
			s.push(file, both)
			each("rolled back", reload)
			file = "renamed"
			s.Must(os.Rename(s.Path("db"), s.Path(file)))
			each("a renamed file", reload)
			state = "moved"
			each("another state path", reload)
			each("a restart", restart)
		})
	}
}

func TestARenamedFileTakesItsDefaultStateFileAlong(t *testing.T) {
	s := newSite(t, mirrors("www", "80", 0, 0, 0))
	server := s.CoreDNS(liveCorefile(""))
	for i, names := range [][2]string{{"db", "second"}, {"second", "third"}} {
		s.Run("dssctl", drainArgs("drain", server, mirror(i+2))...)
		s.Await(fmt.Sprint(101+3*i), func() string { return fmt.Sprint(server.Serial(rig.Zone)) })
		s.Must(os.Rename(s.Path(names[0]), s.Path(names[1])))
		if i == 1 { // as a careful operator would
			s.Must(os.Rename(s.Path(names[0]+".state"), s.Path(names[1]+".state")))
		}
		s.reload(server, strings.Replace(liveCorefile(""), "dss db", "dss "+names[1], 1))
		server.Crash()
		server.Restart()
	}
	s.Equal(fmt.Sprint(server.Addresses(www)(), " ", server.Serial(rig.Zone)), "1 106")
}

func TestAReloadThatFailsChangesNothing(t *testing.T) {
	s := newSite(t, mirrors("www", "80", 0, 0, 0))
	server := s.CoreDNS(liveCorefile("reload 0"))
	s.report(server, 2, 1, time.Second)
	s.Await("101", func() string { return fmt.Sprint(server.Serial(rig.Zone)) })

	// This one fails only at its listeners, after dss has started.
	_, taken, _ := strings.Cut(listen(s.Rig, "127.0.0.1:0").Addr().String(), ":")
	s.push("db", mirrors("www", "80", 7))
	late := strings.Replace(liveCorefile("state elsewhere"), "127.0.0.0/8", "127.0.0.1", 1) + "other.test:" + taken + " {\n\twhoami\n}\n"
	for _, corefile := range []string{late, strings.Replace(liveCorefile(""), "dss db", "dss bd", 1)} {
		if server.Reload(corefile) {
			t.Error("the reload worked")
		}
		s.Equal(fmt.Sprint(server.Loads(www)(), "; ", server.Serial(rig.Zone)), "0 1/down 0; 101")
	}
	server.AwaitLog("bd does not exist, and example.com. is being served", 1)
	if _, err := os.Stat(s.Path("elsewhere")); err == nil {
		t.Error("it left a state file")
	}
}

func TestADrainOutlastsWhatIsDoneToTheStateFile(t *testing.T) {
	s := newSite(t, mirrors("www", "80", 0, 0, 0, 0, 0))
	server := s.CoreDNS(liveCorefile(""))
	path := s.Path("db.state")
	server.Stop()
	backup := s.Read("db.state")
	server.Restart()
	s.Run("dssctl", drainArgs("drain", server, mirror(5))...)
	for i, tamper := range []func(){
		func() { s.Must(os.Remove(path)) },
		func() { s.Write("db.state", backup) },
		func() { s.Must(os.WriteFile(path, []byte(backup), 0o600)) },
	} {
		serial := server.Serial(rig.Zone)
		tamper()
		s.Run("dssctl", drainArgs("drain", server, mirror(4-i))...)
		server.Crash()
		server.Restart()
		s.Equal(fmt.Sprint(server.Addresses(www)(), " ", server.Serial(rig.Zone) > serial), "1 2 3"[:5-2*i]+" true")
	}
}

func TestAnUpdateAppliesInEveryViewThatGrantsTheKey(t *testing.T) {
	s := newSite(t, mirrors("www", "80", 0, 0, 0))
	s.push("inside", mirrors("www", "8080", 0, 0, 0)+mirrors("wiki", "80", 0, 0))
	s.push("lab", mirrors("www", "80", 0, 0, 0))
	s.push("later", mirrors("www", "80", 0, 0, 0))
	stranger := s.Write("stranger.conf", s.Run("dssctl", "keygen", "ops")+s.agent.Text())
	corefile := liveCorefile("")
	views := map[string]*rig.Server{}
	addView := func(file, keys string) {
		views[file] = &rig.Server{Port: s.Port()}
		corefile += strings.NewReplacer("{PORT}", views[file].Port, "prometheus {METRICS}", "", "dss db", "dss "+file, "keys.conf", keys).Replace(liveCorefile(""))
	}
	addView("inside", "keys.conf")
	addView("lab", stranger) // where ops is another key
	server := s.CoreDNS(corefile)
	loads := func(file, name string) string {
		views[file].Process = server.Process
		return views[file].Loads(name)()
	}

	s.Run("dssctl", drainArgs("drain", server, mirror(1))...)
	s.report(server, 2, 9, time.Hour)
	s.Run("dssctl", zoneDrainArgs("drain", server, mirror(2))...)
	s.Equal(loads("inside", www)+"; "+loads("inside", "wiki.example.com.")+"; "+loads("lab", www), "0/drained 9/drained 0; 0 0/drained; 0 9 0")

	addView("later", "keys.conf")
	s.reload(server, corefile)
	s.Equal(loads("later", www), "0/drained 9/drained 0")
	s.Must(views["later"].Report(s.ops, www, mirror(1), 0, record.Flags(0), 0))
	server.Stop()
	server.Restart()
	s.Equal(server.Loads(www)()+"; "+loads("inside", www)+"; "+loads("later", www), "0 9/drained 0; 0 9/drained 0; 0 9/drained 0")
}

func TestAViewCatchesUpOnWhatItHasMissed(t *testing.T) {
	s := newSite(t, "")
	s.Key("ops2")
	records := mirrors("www", "80", 0, 0, 0, 0)
	s.push("db", records)
	port := s.Port()
	main := strings.Replace(liveCorefile("reload 50ms"), "prometheus {METRICS}", "", 1)
	view := func(file string) string {
		return strings.NewReplacer("{PORT}", port, "dss db", "dss "+file).Replace(main)
	}
	server := s.CoreDNS(main + view("inside"))
	inside := (&rig.Server{Process: server.Process, Port: port}).Addresses(www)

	s.Run("dssctl", drainArgs("drain", server, mirror(1))...)
	s.push("inside", records) // which was missing
	s.Await("2 3 4", inside)

	s.reload(server, main)
	s.Run("dssctl", drainArgs("drain", server, mirror(2))...)
	s.reload(server, main+view("inside"))
	s.Equal(inside(), "3 4")

	// All at once: a new key, a renamed file, and a new view that stands first.
	s.reload(server, main)
	s.push("renamed", records)
	s.push("fresh", records)
	main = strings.Replace(main, "admin ops", "admin ops2", 1)
	s.reload(server, view("fresh")+strings.Replace(main, "dss db", "dss renamed", 1))
	s.Equal(server.Addresses(www)()+"; "+inside(), "3 4; 3 4")

	// The blocks change places.
	s.Write("renamed", strings.Replace(s.Read("renamed"), " 100 ", " 900 ", 1))
	s.Await("900", func() string { return fmt.Sprint(server.Serial(rig.Zone)) })
	s.reload(server, view("renamed")+strings.Replace(main, "dss db", "dss fresh", 1))
	if serial := server.Serial(rig.Zone); serial < 900 {
		t.Errorf("the serial fell to %d", serial)
	}
}
