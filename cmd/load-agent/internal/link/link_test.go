package link

import (
	"errors"
	"maps"
	"math"
	"net/netip"
	"os"
	"path/filepath"
	"testing"
	"testing/synctest"
	"time"

	"github.com/coredns-dss/dss/cmd/load-agent/internal/sockets"
)

const interval = 5 * time.Second

var (
	public  = netip.MustParseAddr("192.0.2.1")
	private = netip.MustParseAddr("10.0.0.1")
)

// mirror is a meter on a host with the interfaces wan and lan.
type mirror struct {
	*Meter
	t           *testing.T
	bytes       map[string]uint64
	stated      float64
	connections []*connection
	lastID      uint64
}

// connection takes some Mbit/s, or has stopped reading.
type connection struct {
	sockets.Connection
	megabits  float64
	isStalled bool
}

func onMirror(t *testing.T, rate float64, test func(*mirror)) {
	synctest.Test(t, func(t *testing.T) {
		m := &mirror{t: t, bytes: map[string]uint64{"wan": 0, "lan": 0}}
		m.restart(rate, Learnt{})
		test(m)
	})
}

func (m *mirror) restart(rate float64, learnt Learnt) {
	m.Meter = NewMeter(rate, learnt)
	m.host = m
	m.list()
}

func (m *mirror) interfaceOf(local, _ netip.Addr) (string, error) {
	if local == private {
		return "lan", nil
	}
	return "wan", nil
}

func (m *mirror) sent() (map[string]uint64, error) { return maps.Clone(m.bytes), nil }
func (m *mirror) speed(string) float64             { return m.stated }

func (m *mirror) connect(local netip.Addr, count int, megabits float64) *connection {
	for range count {
		m.lastID++
		c := sockets.Connection{ID: m.lastID, Local: local, Remote: local.Next(), HasTimes: true}
		m.connections = append(m.connections, &connection{Connection: c, megabits: megabits})
	}
	return m.connections[len(m.connections)-1]
}

func (m *mirror) send(c *connection, lasting time.Duration) {
	bytes := uint64(c.megabits * 1e6 / 8 * lasting.Seconds())
	name, _ := m.interfaceOf(c.Local, c.Remote)
	m.bytes[name] += bytes
	c.Acked += bytes
	if bytes > 0 || c.isStalled {
		c.Busy += lasting
	}
	if c.isStalled {
		c.Stalled += lasting
	}
}

func (m *mirror) list() {
	for _, c := range m.connections {
		m.Observe(c.Connection)
	}
	m.Listed(time.Now(), nil)
}

// wantLoad lets an interval pass.
func (m *mirror) wantLoad(why string, want float64) {
	m.t.Helper()
	time.Sleep(interval)
	for _, c := range m.connections {
		m.send(c, interval)
	}
	m.list()
	if got, _, err := m.Load(); math.Abs(got-want) > 0.01 || err != nil {
		m.t.Errorf("%s: got %.2f, %v; want %.2f", why, got, err, want)
	}
}

func TestOnlyConnectionsThatWaitForTheNetworkAreSenders(t *testing.T) {
	onMirror(t, 0, func(m *mirror) {
		if _, _, err := m.Load(); !errors.Is(err, ErrTooEarly) {
			t.Errorf("after one listing: %v", err)
		}
		m.connect(public, 1, 2)
		m.wantLoad("one slow client", 0.2)
		m.connect(public, 20, 0)
		m.wantLoad("and idle ones", 0.2)
		m.connect(public, 1, 0).isStalled = true
		m.wantLoad("and one that has stopped reading", 0.2)
		reader := m.connect(public, 1, 1)
		reader.isStalled = true
		m.wantLoad("and one that reads slowly", 0.2)
		reader.HasUnacked = true
		m.wantLoad("its whole window is under way", 0.4)
	})
}

func TestAFastClientCountsThoughItHasClosed(t *testing.T) {
	onMirror(t, 0, func(m *mirror) {
		m.connect(public, 20, 2)
		m.wantLoad("all are slow", 0.99)
		fast := m.connect(public, 1, 600)
		m.connections = m.connections[:20]
		time.Sleep(100 * time.Millisecond)
		m.send(fast, 100*time.Millisecond)
		fast.IsClosed = true
		m.Observe(fast.Connection)
		m.wantLoad("one got 600 Mbit/s", 0.25)

		fast.Busy = time.Hour
		fast.Acked = 1e12
		m.Observe(fast.Connection)
		m.wantLoad("the news of an old one comes late", 0.99)
		m.connections = nil
		m.wantLoad("all have gone", 0)
		if len(m.clients.known) > 0 {
			t.Errorf("%d connections are remembered", len(m.clients.known))
		}
	})
}

func TestAPeerOnAnotherInterfaceHidesNothing(t *testing.T) {
	for _, rate := range []float64{0, 40e6} {
		onMirror(t, rate, func(m *mirror) {
			m.connect(private, 1, 5000)
			m.connect(public, 20, 2)
			m.wantLoad("the clients' link is full", 0.99)
		})
	}
}

func TestAGivenRateCountsAllThatTheInterfaceSends(t *testing.T) {
	onMirror(t, 100e6, func(m *mirror) {
		m.connect(public, 1, 2)
		m.bytes["wan"] += 48e6 / 8 * 5
		m.wantLoad("another service takes half", 0.5)
		m.bytes["wan"] = 0
		m.wantLoad("the counter is reset", 0)
	})
}

func TestAStatedSpeedCountsUntilItIsPassed(t *testing.T) {
	onMirror(t, 0, func(m *mirror) {
		m.stated = 10e6
		client := m.connect(public, 1, 9)
		m.wantLoad("one client nearly fills it", 0.86)
		client.megabits = 50
		m.wantLoad("it carries more", 0.16)
		client.megabits = 9
		m.wantLoad("and is not believed again", 0.04)
		m.stated = 1e9
		m.wantLoad("another speed is another link, whose peak is unknown", 0.19)
	})
}

func TestWhatIsLearntLastsThroughARestart(t *testing.T) {
	onMirror(t, 0, func(m *mirror) {
		m.connect(public, 20, 50)
		m.wantLoad("it is full", 0.8)
		path := filepath.Join(t.TempDir(), "link")
		if err := m.learnt.Save(path); err != nil {
			t.Fatal(err)
		}
		learnt, err := ReadLearnt(path)
		if err != nil {
			t.Fatal(err)
		}
		m.connections = m.connections[:5]
		m.restart(0, learnt)
		m.wantLoad("a quarter is left", 0.26)
	})
}

func TestTheStoredFormIsPinned(t *testing.T) {
	if got, err := ReadLearnt("testdata/format1.json"); got != (Learnt{"eth0", 940e6, 1e9}) || err != nil {
		t.Errorf("got %v, %v", got, err)
	}
	for _, text := range []string{"", "{}", `{"link_format":2}`, `{"link_format":1,"peak":-1}`} {
		path := filepath.Join(t.TempDir(), "link")
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		if got, err := ReadLearnt(path); got != (Learnt{}) || err == nil {
			t.Errorf("%q gave %v, %v", text, got, err)
		}
	}
}
