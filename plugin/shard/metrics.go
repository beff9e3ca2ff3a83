package shard

import (
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
)

var (
	labels = []string{"zone", "to"}

	requests = promauto.NewCounterVec(prometheus.CounterOpts{Name: "coredns_shard_requests_total", Help: "Queries sent to a node."}, labels)
	failures = promauto.NewCounterVec(prometheus.CounterOpts{Name: "coredns_shard_failures_total", Help: "Queries that a node did not answer."}, labels)
	nodeUp   = promauto.NewGaugeVec(prometheus.GaugeOpts{Name: "coredns_shard_node_up", Help: "1 while a node has its names."}, labels)
)
