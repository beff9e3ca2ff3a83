package bench

import (
	"context"
	"fmt"
	"math/rand/v2"
	"net"
	"net/netip"
	"strings"
	"time"

	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/plugin/pkg/record"
	"github.com/coredns-dss/dss/plugin/pkg/report"
	"github.com/coredns-dss/dss/test/rig"
)

const apex = "$ORIGIN example.com.\n$TTL 300\n@ IN SOA ns admin 1 3600 600 86400 300\n@ IN NS ns\nns IN A 127.0.0.1\n"

func address(i int) netip.Addr { return netip.AddrFrom4([4]byte{127, 0, 0, byte(1 + i)}) }

func dssOf(i int, load uint8) record.DSS {
	// REQUEST is 0, so that no resolver has to probe.
	return record.DSS{Address: address(i), Load: load, Service: record.Service{Protocol: record.TCP, Port: 80}, Flags: record.Spread}
}

// names returns the records of prefix0, prefix1 and so on.
func names(prefix string, count, mirrors int, withDSS bool) string {
	return namesFrom(prefix, 0, count, mirrors, withDSS)
}

func namesFrom(prefix string, first, count, mirrors int, withDSS bool) string {
	var text strings.Builder
	for n := first; n < first+count; n++ {
		for i := range mirrors {
			if fmt.Fprintf(&text, "%s%d IN A %s\n", prefix, n, address(i)); withDSS {
				fmt.Fprintf(&text, " IN DSS %s\n", dssOf(i, uint8(10*i)))
			}
		}
	}
	return text.String()
}

// queriesFor writes a file that asks for each of those names, in random order.
func queriesFor(r *rig.Rig, prefix string, count int) string {
	var text strings.Builder
	for _, n := range rand.New(rand.NewPCG(1, 1)).Perm(count) {
		fmt.Fprintf(&text, "%s%d.example.com A\n", prefix, n)
	}
	return r.Write(fmt.Sprint("queries-", prefix, count), text.String())
}

func block(directives ...string) string {
	return "example.com:{PORT} {\n\t" + strings.Join(directives, "\n\t") + "\n}\n"
}

const tsig = "tsig {\n\t\tsecrets keys.conf\n\t}"

// liveDSS has the defaults, the state file included.
func liveDSS(file string, options ...string) string {
	return "dss " + file + " {\n\t\tagent agent 127.0.0.0/8\n\t\t" + strings.Join(options, "\n\t\t") + "\n\t}"
}

// reportOn is the agent's message for the nth report on a zone of 1,000 names.
func reportOn(n int) *dns.Msg {
	m, name, mirror := new(dns.Msg).SetUpdate(rig.Zone), fmt.Sprintf("m%d.example.com.", n%1000), n/1000%4
	m.Compress = true
	m.RRsetUsed([]dns.RR{dssOf(0, 0).RR(name, 0)})
	m.Remove([]dns.RR{dssOf(mirror, 0).RR(name, 0)})
	m.Insert([]dns.RR{dssOf(mirror, uint8(rand.UintN(256))).RR(name, 10)})
	return m
}

// updater sends signed updates over UDP.
type updater struct {
	rig  *rig.Rig
	conn net.Conn
	key  report.Key
	sent int
}

func newUpdater(r *rig.Rig, to *rig.Server) *updater {
	conn, err := net.Dial("udp", to.Addr())
	r.Must(err)
	r.Cleanup(func() { conn.Close() })
	return &updater{rig: r, conn: conn, key: agentKey(r)}
}

func (u *updater) send(message func(int) *dns.Msg) {
	packed, _, err := dns.TsigGenerate(message(u.sent).SetTsig(u.key.Name, u.key.Algorithm, 300, time.Now().Unix()), u.key.Secret, "", false)
	if u.sent++; err == nil {
		_, err = u.conn.Write(packed)
	}
	if err != nil {
		u.rig.Error(err)
	}
}

// accepted reads one reply.
func (u *updater) accepted() bool {
	var reply [512]byte
	_ = u.conn.SetReadDeadline(time.Now().Add(2 * time.Second)) // Read reports a closed socket
	n, err := u.conn.Read(reply[:])
	return err == nil && n > 3 && reply[3]&0xf == dns.RcodeSuccess
}

// thousandASecond reports at that rate until the context ends.
func (u *updater) thousandASecond(ctx context.Context) {
	start, sent, taken := time.Now(), 0, 0
	for ; ctx.Err() == nil; time.Sleep(5 * time.Millisecond) {
		batch := min(int(time.Since(start).Milliseconds())-sent, 50)
		for range batch {
			u.send(reportOn)
		}
		for range batch {
			if sent++; u.accepted() {
				taken++
			}
		}
	}
	if rate := float64(taken) / time.Since(start).Seconds(); rate < 950 {
		u.rig.Errorf("only %.0f reports a second were taken", rate)
	}
}

// flatOut returns how many updates a second are accepted, with 32 under way.
func (u *updater) flatOut(message func(int) *dns.Msg) float64 {
	const window = 32
	for range window {
		u.send(message)
	}
	start, taken := time.Now(), 0
	for ; time.Since(start) < time.Duration(*seconds)*time.Second; u.send(message) {
		if u.accepted() {
			taken++
		}
	}
	rate := float64(taken) / time.Since(start).Seconds()
	for range window {
		u.accepted()
	}
	return rate
}
