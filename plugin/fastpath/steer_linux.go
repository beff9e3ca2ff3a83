package fastpath

import (
	"encoding/binary"
	"net"

	"github.com/miekg/dns"
	"golang.org/x/net/bpf"

	"github.com/coredns-dss/dss/plugin/internal/socket"
	"github.com/coredns-dss/dss/plugin/internal/wirequery"
)

// Places in a header.
const (
	flagsAt      = 2
	additionalAt = 10
	kindMask     = (wirequery.FlagResponse | wirequery.OpcodeMask) >> 8
)

// program picks the socket for a packet by its number in the port's group.
// CoreDNS's, the first, gets what must not drown in a flood: updates, NOTIFY, and
// the signed queries that agents send before an update. Ours share the rest.
func program(sockets int) []bpf.Instruction {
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

// steer has the kernel use so many of our sockets.
func (s *udpSocket) steer(sockets int) error { return socket.Steer(s.fd, program(sockets)) }

// isForCoreDNS reports whether the program sends a packet with a whole header to CoreDNS's socket.
// If one of ours gets it all the same, the numbers have moved.
func isForCoreDNS(packet []byte) bool {
	switch packet[flagsAt] & kindMask {
	case dns.OpcodeUpdate << 3, dns.OpcodeNotify << 3:
		return true
	case dns.OpcodeQuery:
		return binary.BigEndian.Uint16(packet[additionalAt:]) == 2
	}
	return false
}

// Probe implements [socket.Prober]. It sends our own address such a packet, which is only a header.
func (g *group) Probe() {
	_ = g.sockets[0].steer(len(g.sockets)) // another process may have left its program
	conn, err := net.Dial("udp", g.listener.Address())
	if err != nil {
		return // the next suspicion brings another try
	}
	defer conn.Close()
	header := [wirequery.HeaderLen]byte{flagsAt: dns.OpcodeNotify << 3}
	_, _ = conn.Write(header[:])
}
