package fastpath

import (
	"os"
	"unsafe"

	"github.com/miekg/dns"
	"golang.org/x/sys/unix"
)

const (
	// packetLen is as much as CoreDNS reads of a datagram.
	packetLen = dns.MinMsgSize
	// replyRoom is for the longest reply, and for what is tried and found too long.
	replyRoom = 10 << 10
	// controlLen holds the one control message that we ask for.
	controlLen = 64
)

// message is the kernel's struct mmsghdr.
type message struct {
	header unix.Msghdr
	length uint32
}

// batch is the packets of one recvmmsg, and the replies of one sendmmsg. The
// batches of x/net allocate an address for each packet.
type batch struct {
	socket  *udpSocket
	waiting waiting

	received [batchLen]message
	sending  [batchLen]message
	in, out  [batchLen]unix.Iovec
	senders  [batchLen]peer
	controls [batchLen][controlLen / 8]uint64 // so that they are aligned
	packets  [batchLen][packetLen]byte
	stale    int // of the received ones, whose lengths the kernel has changed

	replies []byte // one after the other
	queued  int
}

func newBatch(s *udpSocket) *batch {
	b := &batch{socket: s, stale: batchLen, replies: make([]byte, 0, batchLen*replyRoom)}
	for i := range batchLen {
		b.in[i].Base = &b.packets[i][0]
		b.in[i].SetLen(packetLen)
		in := &b.received[i].header
		in.Name = (*byte)(unsafe.Pointer(&b.senders[i]))
		in.Iov = &b.in[i]
		in.SetIovlen(1)
		if s.local.IP.IsUnspecified() {
			in.Control = (*byte)(unsafe.Pointer(&b.controls[i]))
		}
	}
	return b
}

// waiting is how to wait for the first packet of a batch.
type waiting int

const (
	waitLong    waiting = iota
	waitBriefly         // and keep the core; see [pace]
	waitNot
)

// receive returns how many packets have come.
func (b *batch) receive(how waiting) (int, error) {
	if how != b.waiting {
		if err := b.socket.limitWait(how == waitBriefly); err != nil {
			return 0, err
		}
		b.waiting = how
	}
	for i := range b.stale {
		in := &b.received[i].header
		in.Namelen = unix.SizeofSockaddrInet6
		if in.Control != nil {
			in.SetControllen(controlLen)
		}
	}
	b.stale = 0
	count, errno := b.recvmmsg(how)
	if errno != 0 {
		return 0, os.NewSyscallError("recvmmsg", errno)
	}
	b.stale = int(count)
	// A socket that is woken to close gives a message from nobody.
	for count > 0 && b.received[count-1].header.Namelen == 0 {
		count--
	}
	return int(count), nil
}

func (b *batch) recvmmsg(how waiting) (count uintptr, errno unix.Errno) {
	fd, flags := uintptr(b.socket.fd), uintptr(unix.MSG_WAITFORONE)
	if how == waitNot {
		flags = unix.MSG_DONTWAIT
	}
	if how == waitLong {
		count, _, errno = unix.Syscall6(unix.SYS_RECVMMSG, fd, uintptr(unsafe.Pointer(&b.received)), batchLen, flags, 0, 0)
	} else {
		count, _, errno = unix.RawSyscall6(unix.SYS_RECVMMSG, fd, uintptr(unsafe.Pointer(&b.received)), batchLen, flags, 0, 0)
	}
	return count, errno
}

func (b *batch) packet(i int) []byte { return b.packets[i][:b.received[i].length] }

func (b *batch) sender(i int) *peer { return &b.senders[i] }

// control returns what makes a reply come from the address that was asked. The
// interface is left to the routes.
func (b *batch) control(i int) []byte {
	in := &b.received[i].header
	if int(in.Controllen) < unix.CmsgLen(0) {
		return nil
	}
	data := unsafe.Add(unsafe.Pointer(in.Control), unix.CmsgLen(0))
	if (*unix.Cmsghdr)(unsafe.Pointer(in.Control)).Level == unix.IPPROTO_IPV6 {
		(*unix.Inet6Pktinfo)(data).Ifindex = 0
	} else {
		(*unix.Inet4Pktinfo)(data).Ifindex = 0
	}
	return unsafe.Slice(in.Control, in.Controllen)
}

// room is where to write the next reply.
func (b *batch) room() []byte { return b.replies[len(b.replies):] }

// reply queues the reply to a packet.
func (b *batch) reply(i int, reply []byte) {
	b.replies = b.replies[:len(b.replies)+len(reply)]
	b.out[b.queued].Base = &reply[0]
	b.out[b.queued].SetLen(len(reply))
	b.control(i)
	out := &b.sending[b.queued].header
	*out = b.received[i].header
	out.Iov = &b.out[b.queued]
	out.Flags = 0
	b.queued++
}

// send returns how many replies the kernel has taken. It never waits, so it needs no word to Go's scheduler.
func (b *batch) send() (sent int) {
	for next := 0; next < b.queued; {
		count, _, errno := unix.RawSyscall6(unix.SYS_SENDMMSG, uintptr(b.socket.fd), uintptr(unsafe.Pointer(&b.sending[next])), uintptr(b.queued-next), unix.MSG_DONTWAIT, 0, 0)
		switch errno {
		case 0:
			next += int(count)
			sent += int(count)
		case unix.EINTR:
		default:
			next++ // it has no route, or the queue is full
		}
	}
	b.queued = 0
	b.replies = b.replies[:0]
	return sent
}
