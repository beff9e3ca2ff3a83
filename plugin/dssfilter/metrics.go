package dssfilter

import (
	"context"
	"errors"
	"time"

	clog "github.com/coredns/coredns/plugin/pkg/log"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"golang.org/x/time/rate"

	"github.com/coredns-dss/dss/plugin/pkg/probe"
)

var (
	log           = clog.NewWithPlugin(pluginName)
	localErrorLog = rate.Sometimes{Interval: time.Hour}

	answers = promauto.NewCounterVec(prometheus.CounterOpts{
		Name: "coredns_dssfilter_answers_total", Help: "Answers with two or more addresses, by what was done to them.",
	}, []string{"result"})
	firstAnswers    = answers.WithLabelValues("first")
	filteredAnswers = answers.WithLabelValues("filtered")
	wholeAnswers    = answers.WithLabelValues("whole")
	plainAnswers    = answers.WithLabelValues("no_dss")
	signedAnswers   = answers.WithLabelValues("signed")

	probes = promauto.NewCounterVec(prometheus.CounterOpts{
		Name: "coredns_dssfilter_probes_total", Help: "Probes, by how they ended.",
	}, []string{"result"})
)

func countedProbe(ctx context.Context, target probe.Target) (time.Duration, error) {
	rtt, err := probe.RoundTrip(ctx, target)
	result := "answered"
	if errors.Is(err, probe.ErrLocal) {
		result = "local_error"
		localErrorLog.Do(func() { log.Warningf("%s is left unranked: %v", target.Address, err) })
	} else if err != nil {
		result = "failed"
	}
	probes.WithLabelValues(result).Inc()
	return rtt, err
}
