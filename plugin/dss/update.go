package dss

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/coredns/coredns/plugin/tsig"
	"github.com/miekg/dns"
	"golang.org/x/time/rate"

	"github.com/coredns-dss/dss/plugin/dss/internal/live"
	"github.com/coredns-dss/dss/plugin/pkg/report"
)

// macDigits is how much of a MAC is kept to know a repeat by.
const macDigits = 16

// refusalLog keeps a flood of bad updates from filling the log.
var refusalLog = rate.NewLimiter(1, 20)

func (h *handler) update(ctx context.Context, w dns.ResponseWriter, r *dns.Msg) error {
	origin := strings.ToLower(r.Question[0].Name)
	z := h.zones[origin]
	signature, _ := ctx.Value(signatureKey{}).(*dns.TSIG)
	lease, err := z.apply(ctx, r, signature)

	m := new(dns.Msg).SetReply(r)
	var option dns.EDNS0
	rcode := dns.RcodeSuccess
	if refusal, ok := errors.AsType[*live.Refusal](err); ok {
		rcode, option = refusal.Rcode, &dns.EDNS0_EDE{InfoCode: infoCode(refusal.Rcode), ExtraText: refusal.Reason}
		if refusalLog.Allow() {
			log.Warningf("update of %s from %s: %s: %s", origin, w.RemoteAddr(), dns.RcodeToString[rcode], refusal.Reason)
		}
	} else if lease > 0 && report.Lease(r) > 0 {
		option = &dns.EDNS0_UL{Code: dns.EDNS0UL, Lease: uint32(lease / time.Second)}
	}
	if opt := r.IsEdns0(); opt != nil {
		if m.SetEdns0(opt.UDPSize(), false); option != nil {
			m.IsEdns0().Option = []dns.EDNS0{option}
		}
	}
	if m.Rcode = rcode; rcode == dns.RcodeBadTime {
		signBadTime(m, signature)
	}
	if z == nil {
		origin = "" // a sender's choice must not make a time series
	}
	updates.WithLabelValues(origin, dns.RcodeToString[rcode]).Inc()
	return w.WriteMsg(m)
}

// apply is for a zone that may be nil.
func (z *served) apply(ctx context.Context, r *dns.Msg, signature *dns.TSIG) (time.Duration, error) {
	// TsigStatus is nil for an unsigned message too, so only this says who signed.
	key, validated := tsig.ValidatedKeyName(ctx)
	switch question := r.Question[0]; {
	case question.Qtype != dns.TypeSOA:
		return 0, live.Refuse(dns.RcodeFormatError, "the zone section must have type SOA")
	case z == nil || question.Qclass != dns.ClassINET:
		return 0, live.Refuse(dns.RcodeNotAuth, question.Name+" is not a zone that dss serves here")
	case !validated || signature == nil:
		return 0, live.Refuse(dns.RcodeRefused, "updates must be signed with a TSIG key that the tsig plugin checks for this zone")
	case !z.keys.IsAgent(key) && !z.keys.IsAdmin(key):
		return 0, live.Refuse(dns.RcodeRefused, fmt.Sprintf("key %s has no grant in %s; add an agent or admin line for it to the Corefile", key, z.config.Origin))
	}
	mac := strings.Clone(signature.MAC[:min(len(signature.MAC), macDigits)])
	return z.zone.Load().Update(ctx, r, z.keys, live.Signature{Key: key, Time: int64(signature.TimeSigned), MAC: mac})
}

func infoCode(rcode int) uint16 {
	if rcode == dns.RcodeRefused {
		return dns.ExtendedErrorCodeProhibited
	}
	return dns.ExtendedErrorCodeOther
}

// signBadTime words the error as RFC 8945 §5.2.3 does.
func signBadTime(m *dns.Msg, request *dns.TSIG) {
	m.Rcode = dns.RcodeNotAuth
	m.SetTsig(request.Hdr.Name, request.Algorithm, request.Fudge, int64(request.TimeSigned))
	reply := m.IsTsig()
	reply.Error, reply.OtherLen, reply.OtherData = dns.RcodeBadTime, 6, fmt.Sprintf("%012x", time.Now().Unix())
}
