package client

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/internal/lifecycle"
	"github.com/coredns-dss/dss/plugin/pkg/record"
	"github.com/coredns-dss/dss/plugin/pkg/selection"
)

func listen(t testing.TB, address string) net.Listener {
	listener, err := net.Listen("tcp", address)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { listener.Close() })
	return listener
}

// newSelector asks a server on which www.test and localhost have the mirrors
// 127.0.0.2 to .5, in rising LOAD and unprobed, and plain.test has 127.0.0.3.
func newSelector(t testing.TB) *Selector {
	conn, err := net.ListenPacket("udp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	go func() {
		_ = dns.ActivateAndServe(nil, conn, dns.HandlerFunc(func(w dns.ResponseWriter, r *dns.Msg) {
			m, q := new(dns.Msg).SetReply(r), r.Question[0]
			m.RecursionAvailable = true
			for i := range byte(4) {
				address := netip.AddrFrom4([4]byte{127, 0, 0, 5 - i})
				mirrored := q.Name == "www.test." || q.Name == "localhost."
				if q.Qtype == dns.TypeA && (mirrored || q.Name == "plain.test." && i == 2) {
					m.Answer = append(m.Answer, &dns.A{Hdr: dns.RR_Header{Name: q.Name, Rrtype: q.Qtype, Class: 1, Ttl: 600}, A: address.AsSlice()})
				} else if q.Qtype == record.Type && mirrored {
					m.Answer = append(m.Answer, record.DSS{Address: address, Load: 9 - i}.RR(q.Name, 600))
				}
			}
			_ = w.WriteMsg(m)
		}))
	}()
	selector := &Selector{Server: conn.LocalAddr().String(), AllowPrivate: true}
	t.Cleanup(func() { selector.Close(); conn.Close() })
	return selector
}

func TestDialerFailsOverAndLeavesOtherNamesAlone(t *testing.T) {
	_, port, _ := net.SplitHostPort(listen(t, "127.0.0.1:0").Addr().String())
	listen(t, "127.0.0.3:"+port)
	listen(t, "127.0.0.4:"+port)
	dialer := Dialer{Selector: newSelector(t)}
	for host, want := range map[string]string{"WWW.test": "127.0.0.3", "plain.test": "127.0.0.3", "127.0.0.4": "127.0.0.4", "localhost": "127.0.0.1"} {
		conn, err := dialer.DialContext(t.Context(), "tcp", host+":"+port)
		if err != nil || conn.RemoteAddr().String() != want+":"+port {
			t.Fatalf("%s: got %v, %v", host, conn, err)
		}
		conn.Close()
	}
	mirrors, _ := dialer.Selector.Select(t.Context(), "www.test", "tcp/"+port)
	if last := mirrors[3]; last.Address.String() != "127.0.0.2" || last.State != selection.Unavailable {
		t.Errorf("the mirror that refused is not last: %+v", mirrors)
	}
	_, err := dialer.DialContext(t.Context(), "tcp", "gone.test.:"+port)
	if dnsErr, ok := errors.AsType[*net.DNSError](err); !ok || !dnsErr.IsNotFound {
		t.Errorf("a missing name gave %v", err)
	}
}

func TestRace(t *testing.T) {
	// Each mirror takes so many milliseconds to connect; 0 refuses.
	for want, delays := range map[string][]int{
		"0 at 50ms":                              {50, 1},
		"0 at 120ms":                             {120, 90},
		"0 unranked, 1 at 110ms":                 {9000, 10},
		"0 unavailable, 1 at 10ms":               {0, 10},
		"0 unavailable, 1 unavailable, no at 0s": {0, 0},
		"no at 1s":                               {9000, 9000},
	} {
		synctest.Test(t, func(t *testing.T) {
			var mirrors []Mirror
			for i := range delays {
				mirrors = append(mirrors, Mirror{RTT: time.Millisecond, Record: record.DSS{Load: uint8(i)}})
			}
			var events []string
			ctx, cancel := context.WithTimeout(t.Context(), time.Second)
			defer cancel()
			start, winner := time.Now(), "no"
			conn, err := race{
				dial: func(ctx context.Context, m Mirror) (net.Conn, error) {
					if delays[m.Record.Load] == 0 {
						return nil, syscall.ECONNREFUSED
					}
					select {
					case <-time.After(time.Duration(delays[m.Record.Load]) * time.Millisecond):
						winner = fmt.Sprint(m.Record.Load)
						return &net.TCPConn{}, nil
					case <-ctx.Done():
						return nil, ctx.Err()
					}
				},
				demote: func(m Mirror, to selection.State, _ error) {
					events = append(events, fmt.Sprint(m.Record.Load, " ", to))
				},
			}.run(ctx, mirrors)
			if got := strings.Join(append(events, winner+" at "+time.Since(start).String()), ", "); got != want || (conn == nil) == (err == nil) {
				t.Errorf("got %q and %v, want %q", got, err, want)
			}
		})
	}
}

func BenchmarkCachedSelect(b *testing.B) {
	selector := newSelector(b)
	for b.Loop() {
		if _, err := selector.Select(b.Context(), "www.test", "tcp/443"); err != nil {
			b.Fatal(err)
		}
	}
}

// serveProbed has one mirror, 127.0.0.1, with one probe to a port. It counts the queries.
func serveProbed(t *testing.T, port uint16, queries *atomic.Int32) string {
	conn, err := net.ListenPacket("udp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { conn.Close() })
	go func() {
		_ = dns.ActivateAndServe(nil, conn, dns.HandlerFunc(func(w dns.ResponseWriter, r *dns.Msg) {
			m, q := new(dns.Msg).SetReply(r), r.Question[0]
			m.RecursionAvailable = true
			d := record.DSS{Address: netip.AddrFrom4([4]byte{127, 0, 0, 1}), Request: 1, Time: 5000, Timeout: 5000, Service: record.Service{Protocol: record.TCP, Port: port}}
			switch q.Qtype {
			case dns.TypeA:
				time.Sleep(100 * time.Millisecond) // so that the records come first
				m.Answer = []dns.RR{&dns.A{Hdr: dns.RR_Header{Name: q.Name, Rrtype: q.Qtype, Class: 1, Ttl: 600}, A: d.Address.AsSlice()}}
			case record.Type:
				queries.Add(1)
				m.Answer = []dns.RR{d.RR(q.Name, 600)}
			}
			_ = w.WriteMsg(m)
		}))
	}()
	return conn.LocalAddr().String()
}

func TestTheWinnersProbeBecomesTheConnection(t *testing.T) {
	control := func(string, string, syscall.RawConn) error { return nil }
	for want, base := range map[string]net.Dialer{"the probe's": {}, "its own": {Control: control}} {
		listener := listen(t, "127.0.0.1:0")
		port := netip.MustParseAddrPort(listener.Addr().String()).Port()
		dialer := Dialer{Base: base, Selector: &Selector{Server: serveProbed(t, port, new(atomic.Int32)), AllowPrivate: true}}
		// Only the selector knows the name, so that the plain dial cannot be first.
		dialer.Base.Resolver = &hostsOnly
		conn, err := dialer.DialContext(t.Context(), "tcp", fmt.Sprint("www.test.:", port))
		if err != nil {
			t.Fatal(err)
		}
		first, err := listener.Accept()
		if err != nil {
			t.Fatal(err)
		}
		if isFirst := first.RemoteAddr().String() == conn.LocalAddr().String(); isFirst != (want == "the probe's") || len(dialer.Selector.spares.conns) > 0 {
			t.Errorf("the connection is not %s", want)
		}
		first.Close()
		conn.Close()
		dialer.Selector.Close()
	}
}

func TestAPrivateNameOfSplitDNSIsAskedOfNobodyElse(t *testing.T) {
	for allowsPrivate, want := range map[bool]int32{false: 0, true: 1} {
		var queries atomic.Int32
		server := serveProbed(t, 9, &queries)
		system := &net.Resolver{PreferGo: true, Dial: func(ctx context.Context, network, _ string) (net.Conn, error) {
			return new(net.Dialer).DialContext(ctx, network, server)
		}}
		facts, err := fetcher{system: system, name: "www.test.", allowsPrivate: allowsPrivate}.checkedSearch(t.Context(), true)
		if err != nil || len(facts.Addresses) != 1 || queries.Load() != want || len(facts.Records) != int(want) {
			t.Errorf("got %v and %v after %d queries", facts, err, queries.Load())
		}
	}
}

func TestUnusableMirrorsWaitForAFailureOrHalfTheTime(t *testing.T) {
	for _, c := range []struct {
		usable                 int
		failAfter, limit, want time.Duration
	}{
		{1, 700 * time.Millisecond, time.Minute, 700 * time.Millisecond},
		{1, time.Hour, 4 * time.Second, 2 * time.Second},
		{1, time.Hour, time.Minute, maxPatience},
		{maxRacing + 1, time.Hour, time.Minute, maxPatience + defaultHeadStart},
	} {
		synctest.Test(t, func(t *testing.T) {
			mirrors := append(slices.Repeat([]Mirror{{State: selection.Ranked}}, c.usable), Mirror{State: selection.Drained})
			ctx, cancel := context.WithTimeout(t.Context(), c.limit)
			defer cancel()
			start := time.Now()
			_, err := race{
				dial: func(ctx context.Context, m Mirror) (net.Conn, error) {
					if m.State == selection.Drained {
						return &net.TCPConn{}, nil
					}
					lifecycle.Sleep(ctx, c.failAfter)
					return nil, syscall.ETIMEDOUT
				},
				demote: func(Mirror, selection.State, error) {},
			}.run(ctx, mirrors)
			if err != nil || time.Since(start) != c.want {
				t.Errorf("%+v: got %v after %v", c, err, time.Since(start))
			}
		})
	}
}

func TestAnAddressThatTheRankingLacksIsTheLastResort(t *testing.T) {
	_, port, _ := net.SplitHostPort(listen(t, "127.0.0.3:0").Addr().String())
	dialer := Dialer{Selector: newSelector(t)}
	key, _ := keyOf("tcp", "plain.test:"+port)
	old := netip.MustParseAddr("127.0.0.2")
	if _, err := dialer.Selector.engine().Select(t.Context(), key, func(context.Context) (selection.Facts, error) {
		return selection.Facts{Addresses: []netip.Addr{old}, Records: []record.DSS{{Address: old}}, TTL: time.Hour}, nil
	}); err != nil {
		t.Fatal(err)
	}
	conn, err := dialer.DialContext(t.Context(), "tcp", "plain.test:"+port)
	if err != nil {
		t.Fatal(err)
	}
	conn.Close()
}
