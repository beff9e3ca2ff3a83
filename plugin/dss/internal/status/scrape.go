package status

import (
	"slices"
	"strings"

	"github.com/prometheus/client_golang/prometheus"
	dto "github.com/prometheus/client_model/go"
)

// scrape gathers gauges, and hands them on in the order into which the registry would sort them. That and
// sharing their labels halves the time for 10,000 zones, of which the prometheus plugin allows only 5 s.
type scrape struct{ all []*series }

// series is gauges that have the same labels.
type series struct {
	scrape *scrape
	values []string
	labels []*dto.LabelPair // by their names
	order  string
	gauges []gauge
}

func (s *scrape) with(values ...string) *series { return &series{scrape: s, values: values} }

func (s *series) with(values ...string) *series {
	return s.scrape.with(slices.Concat(s.values, values)...)
}

func (s *series) gauge(desc *prometheus.Desc, value float64) {
	if s.gauges == nil {
		s.labels = prometheus.MakeLabelPairs(desc, s.values)
		var order strings.Builder
		for _, label := range s.labels {
			order.WriteString(label.GetValue())
			order.WriteByte(0)
		}
		s.order = order.String()
		s.scrape.all = append(s.scrape.all, s)
	}
	s.gauges = append(s.gauges, gauge{s, desc, value})
}

func (s *series) flag(desc *prometheus.Desc, set bool) {
	if set {
		s.gauge(desc, 1)
	} else {
		s.gauge(desc, 0)
	}
}

func (s *scrape) send(out chan<- prometheus.Metric) {
	slices.SortFunc(s.all, func(a, b *series) int { return strings.Compare(a.order, b.order) })
	for _, one := range s.all {
		for i := range one.gauges {
			out <- &one.gauges[i]
		}
	}
}

// gauge is a [prometheus.Metric].
type gauge struct {
	series *series
	desc   *prometheus.Desc
	value  float64
}

func (g *gauge) Desc() *prometheus.Desc { return g.desc }

func (g *gauge) Write(out *dto.Metric) error {
	out.Label = g.series.labels
	out.Gauge = &dto.Gauge{Value: &g.value}
	return nil
}
