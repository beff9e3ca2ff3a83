package dss

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/miekg/dns"
	"golang.org/x/time/rate"

	"github.com/coredns-dss/dss/internal/coredns"
	"github.com/coredns-dss/dss/plugin/dss/internal/facts"
	"github.com/coredns-dss/dss/plugin/dss/internal/live"
	"github.com/coredns-dss/dss/plugin/dss/internal/policy"
	"github.com/coredns-dss/dss/plugin/dss/internal/update"
	"github.com/coredns-dss/dss/plugin/pkg/report"
)

// macDigits is how much of a MAC is kept to know a repeat by.
const macDigits = 16

// refusalLog keeps a flood of bad updates from filling the log.
var refusalLog = rate.NewLimiter(1, 20)

func (h *handler) update(ctx context.Context, w dns.ResponseWriter, r *dns.Msg) error {
	origin := strings.ToLower(r.Question[0].Name)
	z := h.zones.exactly(origin)
	key, signature := coredns.SignatureOf(ctx)
	result, err := z.apply(ctx, r, key, signature)

	m := new(dns.Msg).SetReply(r)
	var options []dns.EDNS0
	rcode := dns.RcodeSuccess
	if err != nil {
		refusal := refusalOf(err)
		rcode = refusal.Rcode
		options = append(options, &dns.EDNS0_EDE{InfoCode: infoCode(rcode), ExtraText: refusal.Reason})
		if refusalLog.Allow() {
			log.Warningf("update of %s from %s: %s: %s", origin, w.RemoteAddr(), dns.RcodeToString[rcode], refusal.Reason)
		}
	}
	if result.Lease > 0 && report.Lease(r) > 0 {
		options = append(options, &dns.EDNS0_UL{Code: dns.EDNS0UL, Lease: uint32(result.Lease / time.Second)})
	}
	if len(result.Notices) > 0 {
		options = append(options, &dns.EDNS0_EDE{InfoCode: dns.ExtendedErrorCodeOther, ExtraText: summarise(result.Notices)})
	}
	if opt := r.IsEdns0(); opt != nil {
		m.SetEdns0(opt.UDPSize(), false)
		m.IsEdns0().Option = options
	}
	m.Rcode = rcode
	if rcode == dns.RcodeBadTime {
		signBadTime(m, signature)
	}
	if z == nil {
		origin = "" // a sender's choice must not make a time series
	}
	updates.WithLabelValues(origin, dns.RcodeToString[rcode]).Inc()
	return w.WriteMsg(m)
}

// refusalOf keeps any other error from passing for a success.
func refusalOf(err error) *live.Refusal {
	if refusal, ok := errors.AsType[*live.Refusal](err); ok {
		return refusal
	}
	return &live.Refusal{Rcode: dns.RcodeServerFailure, Reason: err.Error()}
}

// apply is for a zone that may be nil.
func (z *blockZone) apply(ctx context.Context, r *dns.Msg, key string, signature *dns.TSIG) (result live.Receipt, err error) {
	switch question := r.Question[0]; {
	case question.Qtype != dns.TypeSOA:
		return result, live.Refuse(dns.RcodeFormatError, "the zone section must have type SOA")
	case z == nil || question.Qclass != dns.ClassINET:
		return result, live.Refuse(dns.RcodeNotAuth, question.Name+" is not a zone that dss serves here")
	case signature == nil:
		return result, live.Refuse(dns.RcodeRefused, "updates must be signed with a TSIG key that the option keys or the tsig plugin has for this zone")
	case !z.keys.IsAgent(key) && !z.keys.IsAdmin(key):
		return result, live.Refuse(dns.RcodeRefused, fmt.Sprintf("key %s has no grant in %s; add an agent or admin line for it to the Corefile", key, z.config.Origin))
	}
	mac := strings.Clone(signature.MAC[:min(len(signature.MAC), macDigits)])
	return update.Apply(ctx, r, z.viewsFor(key), facts.Signature{Key: key, Time: int64(signature.TimeSigned), MAC: mac})
}

// viewsFor returns this block's view, and then the zone's others that give the
// key the same role. Blocks on other ports may have another key of that name.
func (z *blockZone) viewsFor(key string) []update.View {
	views := []update.View{{Zone: z.zone.Load(), Keys: z.keys}}
	for _, other := range z.origin.views {
		if other == z.corefileZone || other.view() == nil {
			continue
		}
		var keys policy.Keys
		for _, block := range other.blockZones {
			if block.keyring.secrets[key] == z.keyring.secrets[key] {
				keys.Agents = append(keys.Agents, block.keys.Agents...)
				keys.Admins = append(keys.Admins, block.keys.Admins...)
			}
		}
		if keys.IsAdmin(key) == z.keys.IsAdmin(key) && keys.IsAgent(key) == z.keys.IsAgent(key) {
			views = append(views, update.View{Zone: other.zone.Load(), Keys: keys})
		}
	}
	return views
}

// summarise keeps the reply within one datagram.
func summarise(notices []string) string {
	const maxLen = 600
	text := notices[0]
	for i, notice := range notices[1:] {
		if len(text)+len(notice) > maxLen {
			return fmt.Sprintf("%s; and %d more", text, len(notices)-1-i)
		}
		text += "; " + notice
	}
	return text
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
