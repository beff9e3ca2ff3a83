package dss

import (
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
)

var (
	answers = promauto.NewCounterVec(prometheus.CounterOpts{
		Name: "coredns_dss_answers_total", Help: "A, AAAA and DSS answers for names with DSS.",
	}, []string{"zone"})
	updates = promauto.NewCounterVec(prometheus.CounterOpts{
		Name: "coredns_dss_updates_total", Help: "UPDATE messages that passed TSIG, or had none, by response code.",
	}, []string{"zone", "rcode"})
)
