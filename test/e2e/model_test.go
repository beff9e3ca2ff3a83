package e2e

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/coredns-dss/dss/plugin/pkg/lookup"
	"github.com/coredns-dss/dss/plugin/pkg/record"
	"github.com/coredns-dss/dss/test/rig"
)

var (
	seed       = flag.Uint64("seed", 1, "of the random runs: against the model, and of the cluster under faults")
	modelSteps = flag.Int("steps", 250, "of the run against the model")
)

const modelMirrors = 5

var modelNames = []string{www, "ftp.example.com."}

// place is an address under a name.
type place struct {
	name   string
	mirror int
}

// world is a server, and a small model of what it should hold.
type world struct {
	site
	server *rig.Server
	random *rand.Rand
	file   string
	state  string

	priority    map[place]int // of those in the zone file
	drained     map[place]bool
	zoneDrained map[int]bool
	dead        map[place]bool
	serial      uint32
}

func TestARandomRunAgainstAModel(t *testing.T) {
	w := &world{site: newSite(t, ""), random: rand.New(rand.NewPCG(*seed, 0)), file: "db"}
	w.drained, w.dead, w.zoneDrained = map[place]bool{}, map[place]bool{}, map[int]bool{}
	w.writeZone()
	w.server = w.CoreDNS(w.corefile())
	steps := []func() string{w.edit, w.edit, w.move, w.failReload, w.restart, w.drain, w.drain, w.drain, w.sendReport, w.sendReport, w.sendReport}
	var history []string
	for range *modelSteps {
		history = append(history, steps[w.random.IntN(len(steps))]())
		if fault := w.compare(); fault != "" {
			t.Fatalf("seed %d: %s, after:\n%s", *seed, fault, strings.Join(history, "\n"))
		}
	}
}

func (w *world) corefile() string {
	return strings.Replace(liveCorefile("reload 0\nmin_up 50\n"+w.state), "dss db", "dss "+w.file, 1)
}

func (w *world) writeZone() string {
	w.priority = map[place]int{}
	text := ""
	for _, name := range modelNames {
		for n := 1; n <= modelMirrors; n++ {
			if w.random.IntN(4) == 0 {
				continue
			}
			priority := w.random.IntN(2)
			w.priority[place{name, n}] = priority
			text += fmt.Sprintf("%s A %s\n", name, mirror(n))
			for _, port := range w.random.Perm(3)[:1+w.random.IntN(2)] {
				text += fmt.Sprintf(" DSS %s %d 0 0 2 5 TCP %d 500 5 1000 0\n", mirror(n), priority, 80+port)
			}
		}
	}
	w.push(w.file, text)
	return text
}

func (w *world) edit() string {
	text := w.writeZone()
	w.reload(w.server, w.corefile())
	return "edit\n" + text
}

// move may come back to a file, and so to a state file that has gone stale.
func (w *world) move() string {
	w.file = fmt.Sprint("db", w.random.IntN(3))
	w.state = []string{"", "state s1", "state s2"}[w.random.IntN(3)]
	return "move to " + w.file + " " + w.state + " and " + w.edit()
}

func (w *world) failReload() string {
	if w.server.Reload(strings.Replace(w.corefile(), "dss db", "dss typo", 1)) {
		w.Fatal("a reload to a missing file worked")
	}
	w.reload(w.server, w.corefile())
	return "failed reload"
}

func (w *world) restart() string {
	w.server.Stop()
	step := "restart"
	if w.random.IntN(2) == 0 {
		step += " with edit\n" + w.writeZone()
	}
	w.server.Restart()
	return step
}

// pick returns a place, whether the step is for its whole zone, and whether the zone file has that.
func (w *world) pick() (at place, wholeZone, listed bool) {
	at = place{modelNames[w.random.IntN(len(modelNames))], 1 + w.random.IntN(modelMirrors)}
	wholeZone = w.random.IntN(3) == 0
	listed = slices.ContainsFunc(reach(at, wholeZone), func(p place) bool {
		_, ok := w.priority[p]
		return ok
	})
	return at, wholeZone, listed
}

func reach(at place, wholeZone bool) []place {
	if wholeZone {
		return []place{{modelNames[0], at.mirror}, {modelNames[1], at.mirror}}
	}
	return []place{at}
}

func (w *world) drain() string {
	at, wholeZone, listed := w.pick()
	verb := []string{"drain", "undrain", "undrain"}[w.random.IntN(3)]
	args := zoneDrainArgs(verb, w.server, mirror(at.mirror))
	if !wholeZone {
		args = slices.Replace(args, 1, 3, at.name)
	}
	result := w.Try("dssctl", args...)
	underZoneDrain := verb == "undrain" && !wholeZone && w.zoneDrained[at.mirror]
	acknowledged := result.Status == 0
	if underZoneDrain && acknowledged || listed && !underZoneDrain && !acknowledged {
		w.Fatalf("%v gave %+v", args, result)
	}
	switch {
	case !acknowledged:
	case wholeZone && verb == "drain":
		w.zoneDrained[at.mirror] = true
	default:
		w.zoneDrained[at.mirror] = w.zoneDrained[at.mirror] && !wholeZone
		for _, p := range reach(at, wholeZone) {
			w.drained[p] = verb == "drain"
		}
	}
	return fmt.Sprint(args, acknowledged)
}

func (w *world) sendReport() string {
	at, wholeZone, listed := w.pick()
	dies := w.random.IntN(4) == 0
	args := zoneAgentArgs(w.server, at.mirror, "--once", "--source", "exec:echo 0", "--lease", map[bool]string{true: "1s", false: "1h"}[dies])
	if !wholeZone {
		args = slices.Replace(args, 0, 2, "--name", at.name)
	}
	if result := w.Try("load-agent", args...); (result.Status == 0) != listed {
		w.Fatalf("%v gave %+v", args, result)
	}
	for _, p := range reach(at, wholeZone) {
		if !listed {
			continue
		}
		w.dead[p] = dies
		if _, shown := w.priority[p]; shown && dies {
			w.Until("expired", func() bool { return w.hasExpired(p) })
		}
	}
	return fmt.Sprint(args, listed)
}

func (w *world) hasExpired(p place) bool {
	labels := []string{`"` + p.name, `"` + mirror(p.mirror) + `"`}
	if w.server.Metric("coredns_dss_mirror_drained", labels...) > 0 {
		time.Sleep(2 * time.Second) // a drain hides it
	}
	return w.server.Metric("coredns_dss_mirror_up", labels...) == 0
}

func (w *world) isDrained(p place) bool { return w.drained[p] || w.zoneDrained[p.mirror] }

// compare returns how the server differs from the model, or "".
func (w *world) compare() string {
	before := w.serial
	w.serial = w.server.Serial(rig.Zone)
	if w.serial < before {
		return fmt.Sprintf("serial %d after %d", w.serial, before)
	}
	for _, name := range modelNames {
		for _, d := range lookup.Read(w.server.Ask(name, record.Type).Msg).Records {
			if d.Flags.Has(record.Drained) != w.isDrained(place{name, int(d.Address.As4()[3])}) {
				return fmt.Sprintf("%s has %v", name, d)
			}
		}
		up, holds := w.expected(name)
		if got := w.server.Addresses(name)(); holds && got != up {
			return fmt.Sprintf("%s answers %q, and up are %q", name, got, up)
		}
	}
	return ""
}

// expected returns the addresses that are up, and whether a priority holds.
func (w *world) expected(name string) (up string, holds bool) {
	var working, undrained [2]int
	for n := 1; n <= modelMirrors; n++ {
		p := place{name, n}
		priority, listed := w.priority[p]
		if !listed || w.isDrained(p) {
			continue
		}
		undrained[priority]++
		if !w.dead[p] {
			working[priority]++
			up += fmt.Sprint(" ", n)
		}
	}
	for priority := range working {
		holds = holds || working[priority] > 0 && 2*working[priority] >= undrained[priority]
	}
	return strings.TrimSpace(up), holds
}
