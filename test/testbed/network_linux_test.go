// Package testbed measures downloads over network namespaces with real delay
// and link rates. It needs root. See docs/measurements.md.
package testbed

import (
	"bytes"
	"fmt"
	"net/netip"
	"os"
	"sync"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/coredns-dss/dss/test/rig"
)

func TestMain(m *testing.M) { rig.Main(m, "test/testbed/host") }

const (
	// maxBacklog is how much a link buffers before it drops.
	maxBacklog = 200 * time.Millisecond
	lineLength = 8192
	deviceName = "wan"
	defaultRTT = 20 * time.Millisecond
)

// network joins namespaces that have no other way out. Each has a TUN device,
// and this process carries the packets between them.
type network struct {
	*rig.Rig
	running sync.WaitGroup

	mu    sync.Mutex
	ends  map[netip.Addr]*end
	rtts  map[[2]netip.Addr]time.Duration
	lines map[[2]netip.Addr]chan packet
}

// end is one address, on a link of its own.
type end struct {
	device        *os.File
	bitsPerSecond float64
	up, down      time.Time // until when each direction is taken
}

type packet struct {
	data []byte
	due  time.Time
}

func newNetwork(b *testing.B) *network {
	if os.Geteuid() != 0 {
		b.Fatal("the testbed makes network namespaces, and needs root")
	}
	n := &network{Rig: rig.New(b), ends: map[netip.Addr]*end{}, rtts: map[[2]netip.Addr]time.Duration{}, lines: map[[2]netip.Addr]chan packet{}}
	n.Write("resolv.conf", "nameserver 127.0.0.1\n")
	b.Cleanup(n.running.Wait)
	return n
}

// host makes a namespace with the given addresses and link rates in Mbit/s, and
// returns a rig that runs programs there.
func (n *network) host(links map[string]float64) *rig.Rig {
	name := fmt.Sprintf("dss%d-%d", os.Getpid(), len(n.ends))
	n.Run("ip", "netns", "add", name)
	n.Cleanup(func() { n.Run("ip", "netns", "del", name) })
	device := n.tun(name)
	n.Run("ip", "link", "set", name, "netns", name, "name", deviceName)
	n.mu.Lock()
	defer n.mu.Unlock()
	for address, megabits := range links {
		n.Run("ip", "-n", name, "address", "add", address+"/32", "dev", deviceName)
		n.ends[netip.MustParseAddr(address)] = &end{device: device, bitsPerSecond: megabits * 1e6}
	}
	n.Run("ip", "-n", name, "link", "set", "lo", "up")
	n.Run("ip", "-n", name, "link", "set", deviceName, "up", "txqueuelen", "4096")
	n.Run("ip", "-n", name, "route", "add", "10.0.0.0/8", "dev", deviceName)
	// What one download taught the kernel must not help the next.
	inside := n.Under("ip", "netns", "exec", name, "sh", "-c", `mount --bind resolv.conf /etc/resolv.conf && exec "$@"`, "-")
	inside.Run("sysctl", "-w", "net.ipv4.tcp_no_metrics_save=1")
	n.running.Go(func() {
		for buffer := make([]byte, 2048); ; {
			size, err := device.Read(buffer)
			if err != nil {
				return
			}
			n.route(buffer[:size])
		}
	})
	return inside
}

func (n *network) tun(name string) *os.File {
	fd, err := unix.Open("/dev/net/tun", unix.O_RDWR|unix.O_NONBLOCK|unix.O_CLOEXEC, 0)
	n.Must(err)
	request, err := unix.NewIfreq(name)
	n.Must(err)
	request.SetUint16(unix.IFF_TUN | unix.IFF_NO_PI)
	n.Must(unix.IoctlIfreq(fd, unix.TUNSETIFF, request))
	device := os.NewFile(uintptr(fd), name)
	n.Cleanup(func() { device.Close() })
	return device
}

func (n *network) setRTT(a, b string, milliseconds int) {
	n.mu.Lock()
	defer n.mu.Unlock()
	from, to, rtt := netip.MustParseAddr(a), netip.MustParseAddr(b), time.Duration(milliseconds)*time.Millisecond
	n.rtts[[2]netip.Addr{from, to}], n.rtts[[2]netip.Addr{to, from}] = rtt, rtt
}

// route passes an IPv4 packet through the sender's link and the receiver's, and then the delay.
func (n *network) route(data []byte) {
	if len(data) < 20 || data[0]>>4 != 4 {
		return
	}
	path := [2]netip.Addr{netip.AddrFrom4([4]byte(data[12:16])), netip.AddrFrom4([4]byte(data[16:20]))}
	n.mu.Lock()
	defer n.mu.Unlock()
	from, to, now := n.ends[path[0]], n.ends[path[1]], time.Now()
	if from == nil || to == nil || from.up.Sub(now) > maxBacklog || to.down.Sub(now) > maxBacklog {
		return
	}
	from.up = from.after(now, from.up, len(data))
	to.down = to.after(from.up, to.down, len(data))
	rtt, ok := n.rtts[path]
	if !ok {
		rtt = defaultRTT
	}
	if n.lines[path] == nil {
		line := make(chan packet, lineLength)
		n.lines[path] = line
		n.running.Go(func() { n.deliver(line, to.device) })
	}
	select {
	case n.lines[path] <- packet{bytes.Clone(data), to.down.Add(rtt / 2)}:
	default:
	}
}

// after returns when a packet has crossed the link.
func (e *end) after(arrives, free time.Time, size int) time.Time {
	if free.After(arrives) {
		arrives = free
	}
	return arrives.Add(time.Duration(float64(size) * 8 / e.bitsPerSecond * float64(time.Second)))
}

func (n *network) deliver(line chan packet, device *os.File) {
	for {
		select {
		case p := <-line:
			// Go's timers are good to a millisecond, and the field trial's RTTs differ by one.
			for wait := time.Until(p.due); wait > 0; wait = time.Until(p.due) {
				_ = unix.Nanosleep(new(unix.NsecToTimespec(wait.Nanoseconds())), nil)
			}
			_, _ = device.Write(p.data) // a lost packet is TCP's to notice
		case <-n.Context().Done():
			return
		}
	}
}
