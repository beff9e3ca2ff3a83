package main

import (
	"context"
	"log"

	"github.com/coredns-dss/dss/cmd/load-agent/internal/sockets"
	"github.com/coredns-dss/dss/cmd/load-agent/internal/source"
)

// observeSockets gives the link sources and --measure one reading of the sockets.
func (a *agent) observeSockets(measured []uint16) {
	for _, in := range a.gauge.inputs {
		if link, ok := in.source.(*source.Link); ok {
			a.sockets.Subscribe(link.Meter, link.Port)
		}
	}
	if len(measured) > 0 {
		a.startMeasuring(measured)
	}
	for _, port := range a.sockets.Ports() {
		// It is no warning, since the service may start after us.
		if has, err := sockets.HasListener(port); err == nil && !has {
			log.Printf("nothing listens on TCP port %d yet; if the service is running, it has another port or network namespace", port)
		}
	}
}

func (a *agent) startMeasuring(ports []uint16) {
	if _, err := sockets.HasListener(ports[0]); err != nil {
		log.Printf("warning: --measure is off, and the name server goes by geography: %v", err)
		return
	}
	a.measurer = newMeasurer(a.change.Addresses)
	a.sockets.Subscribe(a.measurer, ports...)
}

func (a *agent) watchSockets(ctx context.Context) {
	if err := a.sockets.Watch(ctx); err != nil {
		log.Printf("warning: connections that are shorter than --interval go unseen: %v", err)
	}
}
