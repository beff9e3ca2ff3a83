package fastpath

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/coredns/coredns/core/dnsserver"
	"github.com/coredns/coredns/plugin"
	"github.com/coredns/coredns/plugin/pkg/nonwriter"
	"github.com/coredns/coredns/plugin/tsig"
	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/plugin/internal/chain"
)

// block is what the plugins before dss mean for its replies.
type block struct {
	bufferSize uint16
	// countedAs is the plugin that prometheus gives as a response's, which is the one after it. It is empty without prometheus.
	countedAs string
	// These are for the chain:
	signs      bool // the DO bit, and DNSKEY
	takesANY   bool
	otherZones []string
}

// harmless are the handlers that leave a plain query and its reply alone.
var harmless = []string{
	"metadata", "geoip", "cancel", "nsid", "errors", "chaos", "cache", "transfer", "dss_attach", "dss_signature",
}

// inspect refuses a block in which fastpath would go round a plugin that has a say.
func inspect(config *dnsserver.Config) (*block, error) {
	names := chain.Names(config)
	end := slices.Index(names, "dss")
	if end < 0 {
		return nil, errors.New("it needs dss in its server block, and before it in plugin.cfg")
	}
	b := &block{bufferSize: dns.MaxMsgSize}
	for i, name := range names[:end] {
		construct := config.Plugin[i]
		switch name {
		case "bufsize":
			b.bufferSize = passedOn(construct, ".", dns.TypeA).IsEdns0().UDPSize()
		case "tsig":
			if requiresSignedQueries(construct) {
				return nil, errors.New("it would answer the unsigned queries that tsig refuses; let tsig require only AXFR, IXFR or UPDATE")
			}
		case "prometheus":
			b.countedAs = names[i+1]
		case "dnssec":
			b.signs = true
		case "any":
			b.takesANY = true
		case "dynupdate":
			b.otherZones = construct(chain.Refuser{}).(interface{ CacheBypassZones() []string }).CacheBypassZones()
		case "dss_subnet", chain.Refuser{}.Name(): // the latter where it has nothing to do
		default:
			if !slices.Contains(harmless, name) {
				return nil, fmt.Errorf("it would go round %s; take one of the two out of this server block", name)
			}
		}
	}
	return b, nil
}

// passedOn returns what a plugin hands to the next one of a query, or nil. Their settings are not exported.
func passedOn(construct plugin.Plugin, name string, qtype uint16) (passed *dns.Msg) {
	next := plugin.HandlerFunc(func(_ context.Context, _ dns.ResponseWriter, r *dns.Msg) (int, error) {
		passed = r
		return dns.RcodeSuccess, nil
	})
	query := new(dns.Msg).SetQuestion(name, qtype).SetEdns0(dns.MaxMsgSize, false)
	_, _ = construct(next).ServeDNS(context.Background(), new(nonwriter.Writer), query) // passed tells all
	return passed
}

func requiresSignedQueries(construct plugin.Plugin) bool {
	for _, zone := range construct(chain.Refuser{}).(*tsig.TSIGServer).Zones {
		for qtype := range dns.TypeToString {
			if qtype != dns.TypeAXFR && qtype != dns.TypeIXFR && passedOn(construct, zone, qtype) == nil {
				return true
			}
		}
	}
	return false
}

// checkNeighbours looks at all that share an address, for what concerns its socket or who gets a query.
func (own *instance) checkNeighbours(sites []chain.Site) error {
	for _, site := range sites {
		isOurZone := slices.ContainsFunc(sites, func(other chain.Site) bool { return other.Zone == site.Zone && own.blocks[other.Block] != nil })
		var clash string
		switch {
		case site.Port == "0":
			return errors.New("it needs a fixed port")
		case site.NumSockets > 0:
			clash = "multisocket"
		case site.ProxyProtoConnPolicy != nil:
			clash = "proxyproto"
		case site.Handler("shed") != nil:
			clash = "shed"
		case site.ViewName != "" && isOurZone:
			clash = "view"
		case site.UDPDecorateWriterFunc != nil && own.blocks[site.Block] == nil:
			clash = "a plugin that decorates the UDP writer"
		default:
			continue
		}
		return fmt.Errorf("it cannot work beside %s, in the block of %s; take one of the two out", clash, site.Zone)
	}
	return nil
}
