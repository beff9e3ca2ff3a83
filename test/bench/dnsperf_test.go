// Package bench measures the real binaries against their peers. See
// docs/measurements.md. Servers run on one core, and the load on another.
package bench

import (
	"cmp"
	"context"
	"flag"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/coredns-dss/dss/test/rig"
)

var (
	rounds  = flag.Int("rounds", 7, "interleaved rounds")
	seconds = flag.Int("seconds", 3, "length of a round")
)

func TestMain(m *testing.M) { rig.Main(m, "test/bench/holder") }

// newRig returns a rig for the load's core, and one for the server's.
func newRig(b *testing.B) (load, server *rig.Rig) {
	r := rig.New(b)
	r.Run("taskset", "-a", "-c", "-p", "1", strconv.Itoa(os.Getpid()))
	r.Key("agent")
	return r, r.Under("taskset", "-c", "0")
}

// contender is one server with one file of queries.
type contender struct {
	name     string
	server   *rig.Server
	queries  string
	packed   [][]byte                  // in place of the file, for queries that dnsperf cannot make
	generate func(*rig.Rig) perfResult // in place of both
	beside   func(context.Context)     // runs during each of its rounds
	rcode    string                    // that all replies must have, if not NOERROR
	rates    []float64
	costs    []float64
}

func median[Number cmp.Ordered](values []Number) Number {
	return slices.Sorted(slices.Values(values))[len(values)/2]
}

// race interleaves the rounds, so that the machine's moods touch all alike.
func race(r *rig.Rig, contenders ...*contender) {
	for round := range *rounds + 1 {
		for _, c := range contenders {
			ctx, cancel := context.WithCancel(r.Context())
			var beside sync.WaitGroup
			if c.beside != nil {
				beside.Go(func() { c.beside(ctx) })
			}
			before := cpuTime(c.server.Pid)
			result := c.load(r)
			cost := float64((cpuTime(c.server.Pid) - before).Microseconds()) / result.completed
			cancel()
			beside.Wait()
			if c.rcode != "" {
				result.noError = numberAfter(c.rcode, result.text)
			}
			if result.noError < result.completed {
				r.Fatalf("%s gave errors:\n%s", c.name, result.text)
			}
			if round > 0 { // the first warms up
				c.rates, c.costs = append(c.rates, result.rate), append(c.costs, cost)
			}
		}
	}
	fmt.Printf("\n%-44s %10s %14s\n", "", "queries/s", "µs CPU/query")
	for _, c := range contenders {
		fmt.Printf("%-44s %10.0f %14.1f\n", c.name, median(c.rates), median(c.costs))
	}
}

func (c *contender) load(r *rig.Rig) perfResult {
	if c.generate != nil {
		return c.generate(r)
	}
	if c.packed != nil {
		return blast(r, c.server, c.packed)
	}
	return dnsperf(r, c.server, c.queries, "-l", strconv.Itoa(*seconds))
}

// blast does what dnsperf does, with 64 queries under way.
func blast(r *rig.Rig, server *rig.Server, queries [][]byte) (result perfResult) {
	conn, err := net.Dial("udp", server.Addr())
	r.Must(err)
	defer conn.Close()
	r.Must(conn.SetDeadline(time.Now().Add(time.Duration(*seconds) * time.Second)))
	reply := make([]byte, 1232)
	for sent := 0; err == nil; sent++ {
		if _, err = conn.Write(queries[sent%len(queries)]); err != nil || sent < 63 {
			continue
		}
		if _, err = conn.Read(reply); err != nil {
			continue
		}
		result.completed++
		if reply[3]&0xf == 0 && reply[7] > 0 { // NOERROR, with an answer
			result.noError++
		}
	}
	result.rate = result.completed / float64(*seconds)
	return result
}

// compare prints the median of the rounds' ratios, and the target.
func compare(a, b *contender, target string) {
	ratios := make([]float64, len(a.rates))
	for i := range ratios {
		ratios[i] = a.rates[i] / b.rates[i]
	}
	fmt.Printf("%s : %s = %.2f (%.2f to %.2f; by CPU %.2f; target %s)\n", a.name, b.name,
		median(ratios), slices.Min(ratios), slices.Max(ratios), median(b.costs)/median(a.costs), target)
}

type perfResult struct {
	completed, lost, noError, rate float64
	text                           string
}

func dnsperf(r *rig.Rig, server *rig.Server, queries string, args ...string) perfResult {
	text := r.Run("dnsperf", append([]string{"-s", "127.0.0.1", "-p", server.Port, "-d", queries, "-q", "64"}, args...)...)
	number := func(label string) float64 { return numberAfter(label, text) }
	result := perfResult{number("Queries completed:"), number("Queries lost:"), number("NOERROR"), number("Queries per second:"), text}
	if result.completed == 0 {
		r.Fatal(text)
	}
	return result
}

func numberAfter(label, text string) float64 {
	m := regexp.MustCompile(label + `\s+([\d.]+)`).FindStringSubmatch(text)
	if m == nil {
		return 0
	}
	n, _ := strconv.ParseFloat(m[1], 64)
	return n
}

// cpuTime returns what a process and its descendants have used.
func cpuTime(pid int) (total time.Duration) {
	threads, _ := filepath.Glob(fmt.Sprintf("/proc/%d/task/*", pid))
	for _, thread := range threads {
		stat, _ := os.ReadFile(thread + "/schedstat")
		running, _, _ := strings.Cut(string(stat), " ")
		nanoseconds, _ := strconv.ParseInt(running, 10, 64)
		total += time.Duration(nanoseconds)
	}
	for _, child := range childrenOf(pid) {
		total += cpuTime(child)
	}
	return total
}

func childrenOf(pid int) (children []int) {
	all, _ := filepath.Glob("/proc/[0-9]*")
	for _, dir := range all {
		if child, _ := strconv.Atoi(filepath.Base(dir)); status(child, "PPid") == float64(pid) {
			children = append(children, child)
		}
	}
	return children
}

// status returns a number from /proc/PID/status. Sizes are in KiB.
func status(pid int, key string) float64 {
	text, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
	_, rest, _ := strings.Cut(string(text), "\n"+key+":")
	var n float64
	_, _ = fmt.Sscan(rest, &n) // a process that has gone gives 0
	return n
}

func megabytes(pid int, key string) float64 { return status(pid, key) * 1024 / 1e6 }
