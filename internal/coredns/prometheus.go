package coredns

import (
	"net/netip"
	"slices"
	"sync/atomic"

	"github.com/coredns/coredns/plugin/metrics/vars"
	"github.com/coredns/coredns/plugin/pkg/rcode"
	"github.com/miekg/dns"
	"github.com/prometheus/client_golang/prometheus"
)

// namedTypes are those that the prometheus plugin does not count as "other".
var namedTypes = [...]uint16{
	dns.TypeA, dns.TypeAAAA, dns.TypeHTTPS, dns.TypeCNAME, dns.TypeDNSKEY, dns.TypeDS, dns.TypeMX, dns.TypeNSEC3, dns.TypeNSEC,
	dns.TypeNS, dns.TypePTR, dns.TypeRRSIG, dns.TypeSOA, dns.TypeSRV, dns.TypeTXT, dns.TypeSVCB, dns.TypeANY,
}

var families = [...]string{"1", "2"}

// Counters adds the UDP queries that go round the prometheus plugin to its counters, for one zone.
type Counters struct {
	Server, Zone, Plugin string
	requests             [len(families)][1 + len(namedTypes)]lazyCounter
	withDO               lazyCounter
	responses            [16]lazyCounter
}

// lazyCounter makes no series before there is something to count.
type lazyCounter struct {
	counter atomic.Pointer[prometheus.Counter]
}

func (l *lazyCounter) inc(find func() prometheus.Counter) {
	counter := l.counter.Load()
	if counter == nil {
		counter = new(find())
		l.counter.Store(counter)
	}
	(*counter).Inc()
}

// Add counts a query and its reply.
func (c *Counters) Add(sender netip.Addr, qtype uint16, wantsDNSSEC bool, reply []byte) {
	family := 1
	if sender.Is4() {
		family = 0
	}
	named := slices.Index(namedTypes[:], qtype)
	c.requests[family][1+named].inc(func() prometheus.Counter {
		label := "other"
		if named >= 0 {
			label = dns.Type(qtype).String()
		}
		return vars.RequestCount.WithLabelValues(c.Server, c.Zone, "", "udp", families[family], label)
	})
	if wantsDNSSEC {
		c.withDO.inc(func() prometheus.Counter { return vars.RequestDo.WithLabelValues(c.Server, c.Zone, "") })
	}
	code := int(reply[3] & 0xf)
	c.responses[code].inc(func() prometheus.Counter {
		return vars.ResponseRcode.WithLabelValues(c.Server, c.Zone, "", rcode.ToString(code), c.Plugin)
	})
}

// CountPanic counts one that was recovered from, as CoreDNS does.
func CountPanic() { vars.Panic.Inc() }
