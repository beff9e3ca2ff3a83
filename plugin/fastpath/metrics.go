package fastpath

import (
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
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
