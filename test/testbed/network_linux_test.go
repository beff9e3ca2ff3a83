// Package testbed measures downloads over network namespaces with real delay
// and link rates. It needs root. See docs/measurements.md.
package testbed

import (
	"fmt"
	"net/netip"
	"os"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/coredns-dss/dss/test/outside"
	"github.com/coredns-dss/dss/test/rig"
)

func TestMain(m *testing.M) { rig.Main(m, "test/testbed/host") }

const (
	lineLength = 4096
	deviceName = "wan"
	// offloadLen is the struct virtio_net_hdr before each packet.
	offloadLen = 10
)

// network joins namespaces that have no other way out. Each has a TUN device,
// and this process carries the packets between them.
type network struct {
	*rig.Rig
	nameServers []string // which resolvers ask
	running     sync.WaitGroup
	// isFast gives up precision for rate: TCP's bursts cross in one piece, and delays are good to a millisecond.
	isFast bool

	mu      sync.Mutex
	wiring  wiring
	cuts    map[path]bool
	devices map[netip.Addr]*os.File
	lines   map[path]chan *packet
}

type packet struct {
	data []byte
	due  time.Time
}

// packets spares the collector some gigabits a second.
var packets = sync.Pool{New: func() any { return new(packet) }}

func newNetwork(b *testing.B) *network { return networkOf(rig.New(b)) }

func networkOf(r *rig.Rig) *network {
	if os.Geteuid() != 0 {
		outside.Missing(r.TB, "the testbed makes network namespaces, and needs root")
	}
	n := &network{Rig: r, nameServers: []string{nameServer}, wiring: newWiring(), cuts: map[path]bool{}, devices: map[netip.Addr]*os.File{}, lines: map[path]chan *packet{}}
	n.Write("resolv.conf", "nameserver 127.0.0.1\n")
	r.Cleanup(n.running.Wait)
	return n
}

var hostsMade atomic.Int32

// host makes a namespace with the given addresses and link rates in Mbit/s, and
// returns a rig that runs programs there.
func (n *network) host(links map[string]float64) *rig.Rig {
	name := fmt.Sprintf("dss%d-%d", os.Getpid(), hostsMade.Add(1))
	n.Run("ip", "netns", "add", name)
	n.Cleanup(func() { n.Run("ip", "netns", "del", name) })
	device := n.tun(name)
	n.Run("ip", "link", "set", name, "netns", name, "name", deviceName)
	n.mu.Lock()
	defer n.mu.Unlock()
	for address, megabits := range links {
		n.Run("ip", "-n", name, "address", "add", address+"/32", "dev", deviceName)
		own := netip.MustParseAddr(address)
		n.devices[own] = device
		n.wiring.bitsPerSecond[own] = megabits * 1e6
	}
	n.Run("ip", "-n", name, "link", "set", "lo", "up")
	n.Run("ip", "-n", name, "link", "set", deviceName, "up", "txqueuelen", "4096")
	n.Run("ip", "-n", name, "route", "add", "10.0.0.0/8", "dev", deviceName)
	// What one download taught the kernel must not help the next.
	inside := n.Under("ip", "netns", "exec", name, "sh", "-c", `mount --bind resolv.conf /etc/resolv.conf && exec "$@"`, "-")
	inside.Run("sysctl", "-w", "net.ipv4.tcp_no_metrics_save=1")
	n.running.Go(func() {
		for buffer := make([]byte, offloadLen+1<<16); ; {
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
	request.SetUint16(unix.IFF_TUN | unix.IFF_NO_PI | unix.IFF_VNET_HDR)
	n.Must(unix.IoctlIfreq(fd, unix.TUNSETIFF, request))
	if n.isFast {
		n.Must(unix.IoctlSetInt(fd, unix.TUNSETOFFLOAD, unix.TUN_F_CSUM|unix.TUN_F_TSO4))
	}
	device := os.NewFile(uintptr(fd), name)
	n.Cleanup(func() { device.Close() })
	return device
}

func (n *network) setRTT(a, b string, milliseconds int) {
	n.mu.Lock()
	defer n.mu.Unlock()
	from, to, rtt := netip.MustParseAddr(a), netip.MustParseAddr(b), time.Duration(milliseconds)*time.Millisecond
	n.wiring.rtts[path{from, to}] = rtt
	n.wiring.rtts[path{to, from}] = rtt
}

// setRate takes Mbit/s. At 0 the address is silent.
func (n *network) setRate(address string, megabits float64) {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.wiring.bitsPerSecond[netip.MustParseAddr(address)] = megabits * 1e6
}

// setCut drops all packets between two addresses, or passes them again.
func (n *network) setCut(a, b string, isCut bool) {
	n.mu.Lock()
	defer n.mu.Unlock()
	from, to := netip.MustParseAddr(a), netip.MustParseAddr(b)
	n.cuts[path{from, to}] = isCut
	n.cuts[path{to, from}] = isCut
}

// route puts an IPv4 packet on the delay line to its receiver.
func (n *network) route(data []byte) {
	ip := data[offloadLen:]
	if len(ip) < 20 || ip[0]>>4 != 4 {
		return
	}
	p := path{netip.AddrFrom4([4]byte(ip[12:16])), netip.AddrFrom4([4]byte(ip[16:20]))}
	n.mu.Lock()
	defer n.mu.Unlock()
	due, ok := n.wiring.arrival(p, wireSize(len(ip)), time.Now())
	if !ok || n.cuts[p] {
		return
	}
	if n.lines[p] == nil {
		line, device := make(chan *packet, lineLength), n.devices[p.to]
		n.lines[p] = line
		n.running.Go(func() { n.deliver(line, device) })
	}
	sent := packets.Get().(*packet)
	*sent = packet{append(sent.data[:0], data...), due}
	select {
	case n.lines[p] <- sent:
	default:
	}
}

// wireSize adds the headers that a burst would have as single packets.
func wireSize(size int) int {
	const headers, payload = 52, 1448
	return size + max(size-headers-1, 0)/payload*headers
}

func (n *network) deliver(line chan *packet, device *os.File) {
	for {
		select {
		case p := <-line:
			if n.isFast {
				time.Sleep(time.Until(p.due))
			}
			// Go's timers are good to a millisecond, and the field trial's RTTs differ by one.
			for wait := time.Until(p.due); wait > 0; wait = time.Until(p.due) {
				_ = unix.Nanosleep(new(unix.NsecToTimespec(wait.Nanoseconds())), nil)
			}
			_, _ = device.Write(p.data) // a lost packet is TCP's to notice
			packets.Put(p)
		case <-n.Context().Done():
			return
		}
	}
}
