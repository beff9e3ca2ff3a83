package attach

import (
	"github.com/coredns/coredns/plugin"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
)

type result int

const (
	attached result = iota
	noRoom
	signed
	stale
)

var replies = promauto.NewCounterVec(prometheus.CounterOpts{
	Namespace: plugin.Namespace, Subsystem: "dss", Name: "attachments_total",
	Help: "Replies that had DSS records to attach, by what became of them.",
}, []string{"result"})

var results = [...]prometheus.Counter{
	attached: replies.WithLabelValues("attached"),
	noRoom:   replies.WithLabelValues("no_room"),
	signed:   replies.WithLabelValues("signed"),
	stale:    replies.WithLabelValues("stale"),
}

// Count is for replies that did not pass the chain: their records were attached, or had no room.
func Count(replies int, wereAttached bool) {
	if wereAttached {
		results[attached].Add(float64(replies))
	} else {
		results[noRoom].Add(float64(replies))
	}
}
