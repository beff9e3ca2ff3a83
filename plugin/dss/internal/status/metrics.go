package zone

import (
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/coredns-dss/dss/plugin/dss/internal/live"
)

var (
	reloads = promauto.NewCounterVec(prometheus.CounterOpts{
		Name: "coredns_dss_reloads_total", Help: "Changes to a zone file, by whether they loaded.",
	}, []string{"zone", "result"})
	storeErrors = promauto.NewCounterVec(prometheus.CounterOpts{
		Name: "coredns_dss_store_errors_total", Help: "Failures of the state file or of etcd.",
	}, []string{"zone"})

	zoneLabels   = []string{"zone", "file"}
	mirrorLabels = []string{"zone", "file", "name", "address", "service"}

	serialDesc   = prometheus.NewDesc("coredns_dss_serial", "The SOA serial that is served.", zoneLabels, nil)
	staleDesc    = prometheus.NewDesc("coredns_dss_zone_stale", "1 while the zone file is not the one that is served.", zoneLabels, nil)
	etcdDesc     = prometheus.NewDesc("coredns_dss_etcd_connected", "1 while etcd can be reached.", zoneLabels, nil)
	loadDesc     = prometheus.NewDesc("coredns_dss_mirror_load", "LOAD, from 0 to 255.", mirrorLabels, nil)
	upDesc       = prometheus.NewDesc("coredns_dss_mirror_up", "1 if the record is neither DOWN nor DRAINED.", mirrorLabels, nil)
	drainedDesc  = prometheus.NewDesc("coredns_dss_mirror_drained", "1 if the record is DRAINED.", mirrorLabels, nil)
	answeredDesc = prometheus.NewDesc("coredns_dss_mirror_answered", "1 if the address is handed out.", mirrorLabels, nil)
	ageDesc      = prometheus.NewDesc("coredns_dss_mirror_report_age_seconds", "Time since the last report.", mirrorLabels, nil)
)

func init() { prometheus.MustRegister(collector{}) }

type zoneMetrics struct {
	reloads, failedReloads, storeErrors prometheus.Counter
}

func newZoneMetrics(origin string) zoneMetrics {
	return zoneMetrics{reloads.WithLabelValues(origin, "loaded"), reloads.WithLabelValues(origin, "failed"), storeErrors.WithLabelValues(origin)}
}

// collector reads the zones at each scrape, so a mirror that leaves takes its series along.
type collector struct{}

func (collector) Describe(out chan<- *prometheus.Desc) {
	for _, desc := range []*prometheus.Desc{serialDesc, staleDesc, etcdDesc, loadDesc, upDesc, drainedDesc, answeredDesc, ageDesc} {
		out <- desc
	}
}

func (collector) Collect(out chan<- prometheus.Metric) {
	var labels []string
	gauge := func(desc *prometheus.Desc, value float64) {
		out <- prometheus.MustNewConstMetric(desc, prometheus.GaugeValue, value, labels...)
	}
	oneIf := map[bool]float64{true: 1}
	for _, z := range zones.Values() {
		labels = []string{z.Origin, z.Path}
		view := z.View()
		if gauge(staleDesc, oneIf[view == nil || z.stale.Load()]); view != nil {
			gauge(serialDesc, float64(view.SOA().Serial))
		}
		if enabled, connected := z.Etcd(); enabled {
			gauge(etcdDesc, oneIf[connected])
		}
		for name, mirrors := range z.Statuses(func(n *live.Name) bool { return n.Live }) {
			for _, m := range mirrors {
				labels = []string{z.Origin, z.Path, name.Owner, m.Address.String(), m.Service.String()}
				gauge(loadDesc, float64(m.Load))
				gauge(upDesc, oneIf[m.State() == live.StateUp])
				gauge(drainedDesc, oneIf[m.State() == live.StateDrained])
				if gauge(answeredDesc, oneIf[m.Answered]); !m.LastReport.IsZero() {
					gauge(ageDesc, time.Since(m.LastReport).Seconds())
				}
			}
		}
	}
}
