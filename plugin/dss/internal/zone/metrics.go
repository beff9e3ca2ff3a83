package zone

import (
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
)

var (
	reloads = promauto.NewCounterVec(prometheus.CounterOpts{
		Name: "coredns_dss_reloads_total", Help: "Changes to a zone file, by whether they loaded.",
	}, []string{"zone", "result"})
	storeErrors = promauto.NewCounterVec(prometheus.CounterOpts{
		Name: "coredns_dss_store_errors_total", Help: "Failures of the state file or of etcd.",
	}, []string{"zone"})
)

type counters struct {
	reloads, failedReloads, storeErrors prometheus.Counter
}

func newCounters(origin string) counters {
	return counters{
		reloads:       reloads.WithLabelValues(origin, "loaded"),
		failedReloads: reloads.WithLabelValues(origin, "failed"),
		storeErrors:   storeErrors.WithLabelValues(origin),
	}
}
