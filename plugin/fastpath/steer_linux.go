package fastpath

import (
	"net"
	"os"
	"strconv"

	"github.com/miekg/dns"
	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"

	"github.com/coredns-dss/dss/plugin/internal/wirequery"
)

// program picks the socket for a packet by its number in the port's group.
// CoreDNS's, the first, gets what must not drown in a flood: updates, NOTIFY, and
// the signed queries that agents send before an update. Ours share the rest.
func program(sockets int) []bpf.Instruction {
	const (
		flagsAt      = 2
		additionalAt = 10
		kindMask     = (wirequery.FlagResponse | wirequery.OpcodeMask) >> 8
	)
	if sockets == 0 {
		return []bpf.Instruction{bpf.RetConstant{Val: 0}}
	}
	return []bpf.Instruction{
		bpf.LoadExtension{Num: bpf.ExtLen},
		bpf.JumpIf{Cond: bpf.JumpLessThan, Val: wirequery.HeaderLen, SkipTrue: 8},
		bpf.LoadAbsolute{Off: flagsAt, Size: 1},
		bpf.ALUOpConstant{Op: bpf.ALUOpAnd, Val: kindMask},
		bpf.JumpIf{Cond: bpf.JumpEqual, Val: dns.OpcodeUpdate << 3, SkipTrue: 4},
		bpf.JumpIf{Cond: bpf.JumpEqual, Val: dns.OpcodeNotify << 3, SkipTrue: 3},
		bpf.JumpIf{Cond: bpf.JumpNotEqual, Val: dns.OpcodeQuery, SkipTrue: 3},
		bpf.LoadAbsolute{Off: additionalAt, Size: 2},
		bpf.JumpIf{Cond: bpf.JumpNotEqual, Val: 2, SkipTrue: 1}, // OPT and TSIG
		bpf.RetConstant{Val: 0},
		// At random, so that one busy resolver has all cores.
		bpf.LoadExtension{Num: bpf.ExtRand},
		bpf.ALUOpConstant{Op: bpf.ALUOpMod, Val: uint32(sockets)},
		bpf.ALUOpConstant{Op: bpf.ALUOpAdd, Val: 1},
		bpf.RetA{},
	}
}

// steer has the kernel use so many of our sockets. That holds for the whole group, and outlasts this socket.
func (s *socket) steer(sockets int) error {
	assembled, err := bpf.Assemble(program(sockets))
	if err != nil {
		return err
	}
	filter := make([]unix.SockFilter, len(assembled))
	for i, in := range assembled {
		filter[i] = unix.SockFilter{Code: in.Op, Jt: in.Jt, Jf: in.Jf, K: in.K}
	}
	return unix.SetsockoptSockFprog(s.fd, unix.SOL_SOCKET, unix.SO_ATTACH_REUSEPORT_CBPF, &unix.SockFprog{Len: uint16(len(filter)), Filter: &filter[0]})
}

// endSteering takes the program off, or multisocket would later find all packets going to
// one socket. That takes CoreDNS's socket: on one of ours, some would come to it as it closes.
func endSteering(local *net.UDPAddr) {
	files, _ := os.ReadDir("/proc/self/fd") // without it the program stays, which loses nothing
	for _, file := range files {
		fd, err := strconv.Atoi(file.Name())
		if err == nil && isBoundTo(fd, local) {
			_ = unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_DETACH_REUSEPORT_BPF, 0) // TCP's has none
		}
	}
}

func isBoundTo(fd int, local *net.UDPAddr) bool {
	bound, _ := unix.Getsockname(fd) // nil for other files
	switch bound := bound.(type) {
	case *unix.SockaddrInet4:
		return bound.Port == local.Port && local.IP.Equal(bound.Addr[:])
	case *unix.SockaddrInet6:
		return bound.Port == local.Port && local.IP.Equal(bound.Addr[:])
	}
	return false
}
