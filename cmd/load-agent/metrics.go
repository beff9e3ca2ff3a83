package main

import (
	"fmt"
	"net"
	"net/http"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	"golang.org/x/net/netutil"
)

const (
	maxScrapers   = 16
	scrapeTimeout = 10 * time.Second
)

var (
	currentLoad      = promauto.NewGauge(prometheus.GaugeOpts{Name: "load_agent_load", Help: "The LOAD to report, from 0 to 255."})
	reportedDown     = promauto.NewGauge(prometheus.GaugeOpts{Name: "load_agent_down", Help: "1 while the health check says DOWN."})
	measuredNetworks = promauto.NewCounterVec(prometheus.CounterOpts{
		Name: "load_agent_round_trips_total", Help: "Round trips to client networks that a server has taken.",
	}, []string{"server"})
	sourceValue = promauto.NewGaugeVec(prometheus.GaugeOpts{
		Name: "load_agent_source_value", Help: "The last good sample of a source, from 0 to 1.",
	}, []string{"source"})
	linkRate = promauto.NewGaugeVec(prometheus.GaugeOpts{
		Name: "load_agent_link_bits_per_second", Help: "The rate that a link source has learnt; 0 until it has, or if it was given one.",
	}, []string{"source"})
	reports = promauto.NewCounterVec(prometheus.CounterOpts{
		Name: "load_agent_reports_total", Help: "Reports, by how the server took them.",
	}, []string{"server", "result"})
	lastSuccess = promauto.NewGaugeVec(prometheus.GaugeOpts{
		Name: "load_agent_last_success_timestamp_seconds", Help: "When a server last took a report.",
	}, []string{"server"})
)

// serveMetrics serves /metrics, unless the address is empty.
func serveMetrics(address string) (stop func(), err error) {
	if address == "" {
		return func() {}, nil
	}
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return nil, fmt.Errorf("--metrics: %w", err)
	}
	routes := http.NewServeMux()
	routes.Handle("GET /metrics", promhttp.Handler())
	server := &http.Server{Handler: routes, ReadTimeout: scrapeTimeout, WriteTimeout: scrapeTimeout}
	go func() { _ = server.Serve(netutil.LimitListener(listener, maxScrapers)) }() // it ends only by Close
	return func() { _ = server.Close() }, nil
}
