// Package e2e tests the real binaries, beside stock servers and tools.
package e2e

import (
	"fmt"
	"net"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/plugin/pkg/lookup"
	"github.com/coredns-dss/dss/plugin/pkg/record"
	"github.com/coredns-dss/dss/plugin/pkg/report"
	"github.com/coredns-dss/dss/test/rig"
)

func TestMain(m *testing.M) { rig.Main(m, "test/e2e/dial", "test/e2e/web") }

const (
	www  = "www.example.com."
	apex = "$ORIGIN example.com.\n$TTL 300\n@ SOA ns admin 100 3600 600 86400 300\n NS ns\nns A 127.0.0.1\n"
)

// mirrors gives a name the addresses 127.0.0.1 and up, with these loads.
func mirrors(name, port string, loads ...int) (lines string) {
	for i, load := range loads {
		lines += fmt.Sprintf("%s A 127.0.0.%d\n DSS 127.0.0.%[2]d 0 %d 0 2 5 TCP %s 500 5 1000 0\n", name, i+1, load, port)
	}
	return lines
}

// liveCorefile grants all of loopback to the key "agent", and makes "ops" an admin.
func liveCorefile(options string, others ...string) string {
	return "example.com:{PORT} {\n\tprometheus {METRICS}\n\ttsig {\n\t\tsecrets keys.conf\n\t}\n\t" + strings.Join(others, "\n\t") +
		"\n\tdss db {\n\t\tagent agent 127.0.0.0/8 ::1\n\t\tadmin ops\n\t\t" + options + "\n\t}\n}\n"
}

// site is a rig with the zone and the keys that liveCorefile names.
type site struct {
	*rig.Rig
	agent, ops report.Key
}

func newSite(t *testing.T, records string) site {
	r := rig.New(t)
	r.Write("db", apex+records)
	return site{r, r.Key("agent"), r.Key("ops")}
}

func mirror(n int) string { return fmt.Sprint("127.0.0.", n) }

func (s site) report(to *rig.Server, n int, load uint8, lease time.Duration) {
	s.Helper()
	s.Must(to.Report(s.agent, www, mirror(n), load, 0, lease))
}

func agentArgs(to *rig.Server, n int, more ...string) []string {
	return append([]string{"--name", www, "--address", mirror(n), "--key-file", "agent.key", "--server", to.Addr(), "--smooth", "0"}, more...)
}

// startAgent reports the number in the file loadN, often and for short leases.
func (s site) startAgent(to *rig.Server, n int, load string, more ...string) *rig.Process {
	file := s.Write(fmt.Sprint("load", n), load)
	return s.Start("load-agent", agentArgs(to, n, append([]string{"--source", "file:" + file, "--interval", "200ms", "--lease", "2s"}, more...)...)...)
}

func drainArgs(verb string, to *rig.Server, addresses ...string) []string {
	return append([]string{verb, www, "--key-file", "ops.key", "--server", to.Addr()}, addresses...)
}

func zoneAgentArgs(to *rig.Server, n int, more ...string) []string {
	return append([]string{"--zone", rig.Zone}, agentArgs(to, n, more...)[2:]...)
}

func zoneDrainArgs(verb string, to *rig.Server, addresses ...string) []string {
	return append([]string{verb, "--zone", rig.Zone}, drainArgs(verb, to, addresses...)[2:]...)
}

// push replaces a zone file with one that has long been at rest, so that a reload takes it at once.
func (s site) push(file, records string) {
	// A line of its own first, so that no version is the start of another.
	path := s.Write(file, fmt.Sprintf("; %d\n", time.Now().UnixNano())+apex+records)
	s.Must(os.Chtimes(path, time.Time{}, time.Now().Add(-time.Minute)))
}

func (s site) reload(server *rig.Server, corefile string) {
	s.Helper()
	if !server.Reload(corefile) {
		s.Fatal("the reload failed")
	}
}

func dssFor(n int, load uint8, flags record.Flags) dns.RR {
	d, _ := record.Parse(strings.Fields(mirror(n)+" 0 0 0 2 5 TCP 80 500 5 1000 0"), nil)
	d.Load, d.Flags = load, flags
	return d.RR(www, 10)
}

func newUpdate(add ...dns.RR) *dns.Msg {
	m := new(dns.Msg).SetUpdate(rig.Zone).SetEdns0(lookup.BufferSize, false)
	m.Ns = add
	return m
}

func (s site) signed(m *dns.Msg, key report.Key, at time.Time) []byte {
	packed, _, err := dns.TsigGenerate(m.SetTsig(key.Name, key.Algorithm, 300, at.Unix()), key.Secret, "", false)
	s.Must(err)
	return packed
}

// outcome is a reply's rcode, or its TSIG error.
func outcome(reply lookup.Reply) string {
	if signature := reply.IsTsig(); signature != nil && signature.Error != 0 {
		return dns.RcodeToString[int(signature.Error)]
	}
	return dns.RcodeToString[reply.Rcode]
}

func brief(rrs []dns.RR) string {
	var lines []string
	for _, rr := range rrs {
		if rr.Header().Rrtype != dns.TypeOPT {
			lines = append(lines, strings.NewReplacer(".example.com.", "", "\tIN\t", " ", "\t", " ").Replace(rr.String()))
		}
	}
	return strings.Join(lines, ", ")
}

// listen accepts and closes connections, as a mirror's service would.
func listen(r *rig.Rig, address string) net.Listener {
	listener, err := net.Listen("tcp", address)
	r.Must(err)
	r.Cleanup(func() { listener.Close() })
	go func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			conn.Close()
		}
	}()
	return listener
}

// holds fails the test if get returns anything but want during a time.
func holds(r *rig.Rig, during time.Duration, want string, get func() string) {
	r.Helper()
	for end := time.Now().Add(during); time.Now().Before(end); time.Sleep(50 * time.Millisecond) {
		if got := get(); got != want {
			r.Fatalf("%q became %q", want, got)
		}
	}
}
