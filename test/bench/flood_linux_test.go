package bench

import (
	"bytes"
	"encoding/binary"
	"net"
	"runtime"
	"time"
	"unsafe"

	"golang.org/x/net/ipv4"
	"golang.org/x/sys/unix"

	"github.com/coredns-dss/dss/test/rig"
)

const burstLen = 32

// flood sends queries in bursts that the kernel cuts into datagrams. That costs
// far less than answering them, so the server is the limit, as it is not with dnsperf.
type flood struct {
	rig     *rig.Rig
	conn    *net.UDPConn
	bursts  [][]byte
	control []byte
	next    int
	replies []ipv4.Message
}

// newFlood takes queries of one length.
func newFlood(r *rig.Rig, server *rig.Server, queries [][]byte) *flood {
	conn, err := net.Dial("udp", server.Addr())
	r.Must(err)
	f := &flood{rig: r, conn: conn.(*net.UDPConn), control: make([]byte, unix.CmsgSpace(2))}
	r.Must(f.conn.SetReadBuffer(1 << 22))
	for ; len(queries) >= burstLen; queries = queries[burstLen:] {
		burst := bytes.Join(queries[:burstLen], nil)
		if len(burst) != burstLen*len(queries[0]) {
			r.Fatal("the queries differ in length")
		}
		f.bursts = append(f.bursts, burst)
	}
	header := (*unix.Cmsghdr)(unsafe.Pointer(&f.control[0]))
	header.Level = unix.SOL_UDP
	header.Type = unix.UDP_SEGMENT
	header.SetLen(unix.CmsgLen(2))
	binary.NativeEndian.PutUint16(f.control[unix.CmsgLen(0):], uint16(len(f.bursts[0])/burstLen))
	for range 4 * burstLen {
		f.replies = append(f.replies, ipv4.Message{Buffers: [][]byte{make([]byte, 1232)}})
	}
	return f
}

func (f *flood) send() {
	_, _, err := f.conn.WriteMsgUDP(f.bursts[f.next%len(f.bursts)], f.control, nil)
	f.rig.Must(err)
	f.next++
}

// saturate keeps 128 queries under way. It never sleeps, so that no server pays for waking it.
func (f *flood) saturate(rcode int, during time.Duration) (result perfResult) {
	defer f.conn.Close()
	raw, err := f.conn.SyscallConn()
	f.rig.Must(err)
	reader := ipv4.NewPacketConn(f.conn)
	underWay := 0
	start := time.Now()
	for lastReply := start; time.Since(start) < during; {
		for ; underWay <= 3*burstLen; underWay += burstLen {
			f.send()
		}
		if !hasData(raw) {
			if time.Since(lastReply) > 100*time.Millisecond {
				result.lost += float64(underWay)
				underWay = 0
				lastReply = time.Now()
			}
			continue
		}
		count, err := reader.ReadBatch(f.replies, 0)
		f.rig.Must(err)
		lastReply = time.Now()
		underWay -= count
		result.completed += float64(count)
		for _, m := range f.replies[:count] {
			if reply := m.Buffers[0]; int(reply[3]&0xf) == rcode && (reply[7] > 0) == (rcode == 0) {
				result.noError++
			}
		}
	}
	result.rate = result.completed / during.Seconds()
	return result
}

func hasData(raw interface{ Control(func(uintptr)) error }) bool {
	for start := time.Now(); time.Since(start) < 30*time.Microsecond; {
		runtime.Gosched() // while a few replies gather
	}
	size := 0
	_ = raw.Control(func(fd uintptr) { size, _ = unix.IoctlGetInt(int(fd), unix.SIOCINQ) }) // a failure is no data
	return size > 0
}

// overwhelm sends at a rate whatever comes back, and returns the rate that it reached.
func (f *flood) overwhelm(rate float64, during time.Duration) float64 {
	defer f.conn.Close()
	start := time.Now()
	for time.Since(start) < during {
		for float64(f.next*burstLen) < rate*time.Since(start).Seconds() && time.Since(start) < during {
			f.send()
		}
		time.Sleep(100 * time.Microsecond)
	}
	return float64(f.next*burstLen) / during.Seconds()
}
