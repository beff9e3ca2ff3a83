package coredns

import (
	"context"
	"encoding/binary"
	"net"

	"github.com/coredns/coredns/core/dnsserver"
	"github.com/miekg/dns"
)

// ServePacket gives a server a packet from a socket of ours, as miekg/dns would from
// CoreDNS's. The packet has at least a header.
func ServePacket(server *dnsserver.Server, packet []byte, local, remote net.Addr, send func(reply []byte) error) {
	e := &exchange{server: server, local: local, remote: remote, send: send}
	e.serve(packet)
}

// exchange is one packet on its way through the chain.
type exchange struct {
	server        *dnsserver.Server
	local, remote net.Addr
	send          func(reply []byte) error

	tsigStatus error
	requestMAC string
	timersOnly bool
}

func (e *exchange) serve(packet []byte) {
	at := func(i int) uint16 { return binary.BigEndian.Uint16(packet[2*i:]) }
	header := dns.Header{Id: at(0), Bits: at(1), Qdcount: at(2), Ancount: at(3), Nscount: at(4), Arcount: at(5)}
	action := dns.DefaultMsgAcceptFunc(header)
	// One comes here only if the kernel's steering has failed. CoreDNS knows whether the block takes it.
	if int(header.Bits>>11)&0xf == dns.OpcodeUpdate && header.Qdcount == 1 {
		action = dns.MsgAccept
	}
	if action != dns.MsgAccept {
		packet = packet[:binary.Size(header)]
	}
	request := new(dns.Msg)
	if err := request.Unpack(packet); err != nil || action != dns.MsgAccept {
		e.reject(request, action)
		return
	}
	if record := request.IsTsig(); record != nil {
		e.requestMAC = record.MAC
		e.tsigStatus = dns.ErrSecret
		if secret, ok := e.server.TsigSecret[record.Hdr.Name]; ok {
			e.tsigStatus = dns.TsigVerify(packet, secret, "", false)
		}
	}
	ctx := context.WithValue(context.Background(), dnsserver.Key{}, e.server)
	e.server.ServeDNS(context.WithValue(ctx, dnsserver.LoopKey{}, 0), e, request)
}

func (e *exchange) reject(request *dns.Msg, action dns.MsgAcceptAction) {
	opcode := request.Opcode
	reply := request.SetRcodeFormatError(request)
	reply.Zero = false
	if action == dns.MsgRejectNotImplemented {
		reply.Opcode = opcode
		reply.Rcode = dns.RcodeNotImplemented
	}
	reply.Answer = nil
	reply.Ns = nil
	reply.Extra = nil
	_ = e.WriteMsg(reply) // nobody is waiting for the outcome
}

// WriteMsg implements [dns.ResponseWriter], as do the methods below.
func (e *exchange) WriteMsg(m *dns.Msg) error {
	packed, err := e.pack(m)
	if err != nil {
		return err
	}
	return e.send(packed)
}

func (e *exchange) pack(m *dns.Msg) (packed []byte, err error) {
	record := m.IsTsig()
	if record == nil {
		return m.Pack()
	}
	secret, ok := e.server.TsigSecret[record.Hdr.Name]
	isUnsigned := record.Error == dns.RcodeBadKey || record.Error == dns.RcodeBadSig // RFC 8945 §5.3.2
	if !ok && !isUnsigned {
		return nil, dns.ErrSecret
	}
	packed, e.requestMAC, err = dns.TsigGenerate(m, secret, e.requestMAC, e.timersOnly)
	return packed, err
}

func (e *exchange) Write(packed []byte) (int, error) { return len(packed), e.send(packed) }
func (e *exchange) LocalAddr() net.Addr              { return e.local }
func (e *exchange) RemoteAddr() net.Addr             { return e.remote }
func (e *exchange) TsigStatus() error                { return e.tsigStatus }
func (e *exchange) TsigTimersOnly(only bool)         { e.timersOnly = only }
func (*exchange) Close() error                       { return nil }
func (*exchange) Hijack()                            {}
