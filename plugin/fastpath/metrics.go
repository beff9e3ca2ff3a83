package fastpath

import (
	"slices"
	"sync/atomic"

	"github.com/coredns/coredns/plugin/metrics/vars"
	"github.com/coredns/coredns/plugin/pkg/rcode"
	"github.com/miekg/dns"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/coredns-dss/dss/plugin/internal/plain"
)

var packets = promauto.NewCounterVec(prometheus.CounterOpts{
	Name: "coredns_fastpath_packets_total", Help: "Packets on fastpath's sockets, by what became of them.",
}, []string{"server", "result"})

type outcomes struct{ answered, passed, dropped prometheus.Counter }

func newOutcomes(server string) outcomes {
	return outcomes{
		answered: packets.WithLabelValues(server, "answered"),
		passed:   packets.WithLabelValues(server, "passed"),
		dropped:  packets.WithLabelValues(server, "dropped"),
	}
}

// namedTypes are those that the prometheus plugin does not count as "other".
var namedTypes = [...]uint16{
	dns.TypeA, dns.TypeAAAA, dns.TypeHTTPS, dns.TypeCNAME, dns.TypeDNSKEY, dns.TypeDS, dns.TypeMX, dns.TypeNSEC3, dns.TypeNSEC,
	dns.TypeNS, dns.TypePTR, dns.TypeRRSIG, dns.TypeSOA, dns.TypeSRV, dns.TypeTXT, dns.TypeSVCB, dns.TypeANY,
}

var families = [...]string{"1", "2"}

// counts adds to the prometheus plugin's counters for one zone.
type counts struct {
	server, zone, plugin string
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

func (c *counts) add(q *plain.Query, reply []byte) {
	family := 1
	if q.Sender.Is4() {
		family = 0
	}
	named := slices.Index(namedTypes[:], q.Type)
	c.requests[family][1+named].inc(func() prometheus.Counter {
		qtype := "other"
		if named >= 0 {
			qtype = dns.Type(q.Type).String()
		}
		return vars.RequestCount.WithLabelValues(c.server, c.zone, "", "udp", families[family], qtype)
	})
	if q.DNSSEC {
		c.withDO.inc(func() prometheus.Counter { return vars.RequestDo.WithLabelValues(c.server, c.zone, "") })
	}
	code := int(reply[3] & 0xf)
	c.responses[code].inc(func() prometheus.Counter {
		return vars.ResponseRcode.WithLabelValues(c.server, c.zone, "", rcode.ToString(code), c.plugin)
	})
}
