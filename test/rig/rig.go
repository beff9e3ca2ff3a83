// Package rig runs the real binaries, and their peers, for end-to-end tests and
// benchmarks. Everything listens and sends on loopback.
package rig

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/coredns-dss/dss/plugin/pkg/report"
	"github.com/coredns-dss/dss/test/outside"
)

// patience is how long to wait for what should happen. It is no measure of speed.
const patience = 30 * time.Second

var (
	products = []string{"cmd/coredns", "cmd/load-agent", "cmd/dssctl"}
	binDir   string
	ours     []string // the programs in it
)

// Main is TestMain for a package that uses a rig. The binaries get the race
// detector if the tests have it. More names further commands in this module.
func Main(m *testing.M, more ...string) {
	commands := slices.Concat(products, more)
	dir, err := os.MkdirTemp("", "dss-bin")
	if err != nil {
		panic(err)
	}
	binDir = dir
	args := buildArgs(dir)
	for _, command := range commands {
		args = append(args, "github.com/coredns-dss/dss/"+command)
		ours = append(ours, filepath.Base(command))
	}
	status := 1
	if out, err := exec.Command("go", args...).CombinedOutput(); err != nil {
		fmt.Fprintf(os.Stderr, "go build: %v\n%s", err, out)
	} else {
		status = m.Run()
	}
	_ = os.RemoveAll(dir)
	os.Exit(status)
}

func buildArgs(dir string) []string {
	args := []string{"build", "-o", dir + "/"}
	if info, ok := debug.ReadBuildInfo(); ok && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"}) {
		args = append(args, "-race")
	}
	return args
}

// Rig is a directory to run programs in.
type Rig struct {
	testing.TB
	Dir    string
	Env    []string
	Prefix []string // goes before each command, such as taskset or ip netns exec
	bin    string   // where the products are
}

// New returns a rig in a new directory. A test becomes parallel.
func New(t testing.TB) *Rig {
	if test, ok := t.(*testing.T); ok {
		test.Parallel()
	}
	return &Rig{TB: t, Dir: t.TempDir(), bin: binDir}
}

// Under returns the rig with a prefix for its commands.
func (r *Rig) Under(prefix ...string) *Rig {
	under := *r
	under.Prefix = prefix
	return &under
}

// Isolated returns the rig with each command in a new network namespace, which
// has only loopback. The shell commands given prepare it.
func (r *Rig) Isolated(prepare ...string) *Rig {
	r.Helper()
	steps := slices.Concat([]string{r.Program("ip") + " link set lo up"}, prepare, []string{`exec "$@"`})
	isolated := r.Under(r.Program("unshare"), "--map-root-user", "--net", "sh", "-c", strings.Join(steps, " && "), "-")
	if result := isolated.Try("true"); result.Status != 0 {
		outside.Missing(r.TB, "no network namespace: "+result.Stderr)
	}
	return isolated
}

// Must stops the test on an error.
func (r *Rig) Must(err error) {
	if r.Helper(); err != nil {
		r.Fatal(err)
	}
}

// Path returns the path of a file in the directory.
func (r *Rig) Path(name string) string { return filepath.Join(r.Dir, name) }

// Write replaces a file in one step, and returns its path.
func (r *Rig) Write(name, text string) string {
	path := r.Path(name)
	r.Must(os.WriteFile(path+".tmp", []byte(text), 0o600))
	r.Must(os.Rename(path+".tmp", path))
	return path
}

// Read returns a file's text, or "" if there is none.
func (r *Rig) Read(name string) string {
	text, _ := os.ReadFile(r.Path(name))
	return string(text)
}

// Key writes NAME.key and adds the key to keys.conf.
func (r *Rig) Key(name string) report.Key {
	key, err := report.NewKey(name)
	r.Must(err)
	r.Write(name+".key", key.Text())
	r.Write("keys.conf", r.Read("keys.conf")+key.Text())
	return key
}

// Program returns the path of one of our binaries, or of an outside program.
func (r *Rig) Program(name string) string {
	if slices.Contains(products, "cmd/"+name) {
		return filepath.Join(r.bin, name)
	}
	if slices.Contains(ours, name) {
		return filepath.Join(binDir, name)
	}
	return outside.Program(r.TB, name)
}

var portsTaken atomic.Int32

// Port returns a port that is free for UDP and TCP. It is below the ephemeral
// range, so no client takes it before the server does.
func (r *Rig) Port() string {
	const first, count = 12000, 20000
	// A child that is forked meanwhile would hold the port for a moment.
	syscall.ForkLock.RLock()
	defer syscall.ForkLock.RUnlock()
	for range count {
		port := fmt.Sprint(first + (os.Getpid()*997+int(portsTaken.Add(1)))%count)
		stream, err := net.Listen("tcp", "127.0.0.1:"+port)
		if err != nil {
			continue
		}
		stream.Close()
		if packets, err := net.ListenPacket("udp", "127.0.0.1:"+port); err == nil {
			packets.Close()
			return port
		}
	}
	r.Fatal("no port is free")
	return ""
}

// Await waits until get returns want, and returns how long that took.
func (r *Rig) Await(want string, get func() string) time.Duration {
	r.Helper()
	start := time.Now()
	for got := get(); got != want; got = get() {
		if time.Since(start) > patience {
			r.Fatalf("waited for %q, but it is still %q", want, got)
		}
		time.Sleep(10 * time.Millisecond)
	}
	return time.Since(start)
}

// Until waits for a condition.
func (r *Rig) Until(what string, holds func() bool) time.Duration {
	r.Helper()
	return r.Await(what, func() string { return map[bool]string{true: what, false: "not so"}[holds()] })
}

// Equal fails the test if two texts differ.
func (r *Rig) Equal(got, want string) {
	if r.Helper(); got != want {
		r.Errorf("\n got %s\nwant %s", got, want)
	}
}
