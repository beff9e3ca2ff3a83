package dss

import (
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/coredns/coredns/core/dnsserver"
	"github.com/coredns/coredns/plugin"
	"github.com/coredns/coredns/request"
	"github.com/miekg/dns"
)

type signatureKey struct{}

// signatureReader stands before the tsig plugin, which strips the TSIG record,
// and passes on what replay protection needs of it.
type signatureReader struct {
	next    plugin.Handler
	secrets map[string]string
}

func installSignatureReader(block *dnsserver.Config) {
	block.Plugin = slices.Insert(block.Plugin, 0, func(next plugin.Handler) plugin.Handler {
		return &signatureReader{next, block.TsigSecret}
	})
}

func (*signatureReader) Name() string { return "dss_signature" }

func (s *signatureReader) ServeDNS(ctx context.Context, w dns.ResponseWriter, r *dns.Msg) (int, error) {
	if signature := r.IsTsig(); signature != nil {
		if scrubber, ok := w.(*request.ScrubWriter); ok && errors.Is(w.TsigStatus(), dns.ErrSecret) {
			w = request.NewScrubWriter(r, verified{scrubber.ResponseWriter, s.verifyInAnyCase(r, signature)})
		}
		ctx = context.WithValue(ctx, signatureKey{}, signature)
	}
	return s.next.ServeDNS(ctx, w, r)
}

// verifyInAnyCase verifies a message whose key name has capitals, which
// miekg/dns takes for an unknown key. The bytes that were signed are gone, so
// it packs the message again, in both ways that senders do.
func (s *signatureReader) verifyInAnyCase(r *dns.Msg, signature *dns.TSIG) error {
	name := strings.ToLower(signature.Hdr.Name)
	secret, ok := s.secrets[name]
	if !ok {
		return dns.ErrSecret
	}
	signature.Hdr.Name = name // or the reply could not be signed
	again := *r
	for _, again.Compress = range []bool{false, true} {
		if packed, err := again.Pack(); err == nil {
			if err := dns.TsigVerify(packed, secret, "", false); !errors.Is(err, dns.ErrSig) {
				return err
			}
		}
	}
	return dns.ErrSig
}

type verified struct {
	dns.ResponseWriter
	status error
}

func (v verified) TsigStatus() error { return v.status }
