package coredns

import (
	"context"
	"encoding/binary"
	"net"

	"github.com/coredns/coredns/core/dnsserver"
	"github.com/coredns/coredns/request"
	"github.com/miekg/dns"
)

// Exchange is one message from a socket of ours, on its way through the chain.
type Exchange struct {
	Local, Remote net.Addr
	Send          func(reply []byte) error
	// Verified is called, unless it is nil, before a message with a good signature is served.
	Verified func()

	server     *dnsserver.Server
	tsigStatus error
	requestMAC string
	timersOnly bool
}

// Serve gives a server the message, as miekg/dns would from CoreDNS's socket.
func (e *Exchange) Serve(server *dnsserver.Server, packet []byte) {
	if len(packet) < binary.Size(dns.Header{}) {
		return
	}
	e.server = server
	at := func(i int) uint16 { return binary.BigEndian.Uint16(packet[2*i:]) }
	header := dns.Header{Id: at(0), Bits: at(1), Qdcount: at(2), Ancount: at(3), Nscount: at(4), Arcount: at(5)}
	action := dns.DefaultMsgAcceptFunc(header)
	if action == dns.MsgIgnore {
		return
	}
	// CoreDNS knows whether the block takes it.
	if int(header.Bits>>11)&0xf == dns.OpcodeUpdate {
		action = dns.MsgAccept
		if header.Qdcount != 1 { // RFC 2136 §3.1.1
			action = dns.MsgReject
		}
	}
	if action != dns.MsgAccept {
		packet = packet[:binary.Size(header)]
	}
	query := new(dns.Msg)
	if err := query.Unpack(packet); err != nil || action != dns.MsgAccept {
		e.reject(query, action)
		return
	}
	if record := query.IsTsig(); record != nil {
		e.requestMAC = record.MAC
		e.tsigStatus = dns.ErrSecret
		if secret, ok := e.server.TsigSecret[record.Hdr.Name]; ok {
			e.tsigStatus = dns.TsigVerify(packet, secret, "", false)
		}
		if e.tsigStatus == nil && e.Verified != nil {
			e.Verified()
		}
	}
	ctx := context.WithValue(context.Background(), dnsserver.Key{}, e.server)
	e.server.ServeDNS(context.WithValue(ctx, dnsserver.LoopKey{}, 0), exchangeWriter{e}, query)
}

func (e *Exchange) reject(query *dns.Msg, action dns.MsgAcceptAction) {
	opcode := query.Opcode
	reply := query.SetRcodeFormatError(query)
	reply.Zero = false
	if action == dns.MsgRejectNotImplemented {
		reply.Opcode = opcode
		reply.Rcode = dns.RcodeNotImplemented
	}
	reply.Answer = nil
	reply.Ns = nil
	reply.Extra = nil
	_ = exchangeWriter{e}.WriteMsg(reply) // nobody is waiting for the outcome
}

// IsExchange reports whether the writer that a handler at the front gets is for a socket of ours.
func IsExchange(w *request.ScrubWriter) bool {
	_, ok := w.ResponseWriter.(exchangeWriter)
	return ok
}

// exchangeWriter is a [dns.ResponseWriter].
type exchangeWriter struct{ *Exchange }

func (e exchangeWriter) WriteMsg(m *dns.Msg) error {
	packed, err := e.pack(m)
	if err != nil {
		return err
	}
	return e.Send(packed)
}

func (e exchangeWriter) pack(m *dns.Msg) (packed []byte, err error) {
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

func (e exchangeWriter) Write(packed []byte) (int, error) { return len(packed), e.Send(packed) }
func (e exchangeWriter) LocalAddr() net.Addr              { return e.Local }
func (e exchangeWriter) RemoteAddr() net.Addr             { return e.Remote }
func (e exchangeWriter) TsigStatus() error                { return e.tsigStatus }
func (e exchangeWriter) TsigTimersOnly(only bool)         { e.timersOnly = only }
func (exchangeWriter) Close() error                       { return nil }
func (exchangeWriter) Hijack()                            {}
