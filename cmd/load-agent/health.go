package main

import (
	"context"
	"fmt"
	"log"
	"net"
	"net/netip"
	"net/url"
	"time"

	"github.com/coredns-dss/dss/plugin/pkg/probe"
)

const healthTimeout = 3 * time.Second

// health follows the mirror's own service.
type health struct {
	probe   func(context.Context) error // nil without --health
	verdict probe.Health
	started bool
}

func healthProbe(address string) (func(context.Context) error, error) {
	u, err := url.Parse(address)
	switch {
	case address == "":
		return nil, nil
	case err == nil && u.Host != "" && (u.Scheme == "http" || u.Scheme == "https"):
		return func(ctx context.Context) error {
			_, err := probe.HTTP(ctx, address, netip.Addr{})
			return err
		}, nil
	case err == nil && u.Scheme == "tcp" && u.Port() != "":
		return func(ctx context.Context) error {
			conn, err := new(net.Dialer).DialContext(ctx, "tcp", u.Host)
			if err != nil {
				return err
			}
			return conn.Close()
		}, nil
	}
	return nil, fmt.Errorf("--health: expected http://…, https://… or tcp://HOST:PORT, found %q", address)
}

// down checks once and returns the verdict. The first call goes on until it has
// one, so that a restarted agent does not bring a dead mirror back.
func (h *health) down(ctx context.Context) bool {
	if h.probe == nil {
		return false
	}
	tries := 1
	if !h.started {
		tries, h.started = probe.FailuresToDown, true
	}
	for range tries {
		limit, cancel := context.WithTimeout(ctx, healthTimeout)
		err := h.probe(limit)
		if cancel(); ctx.Err() != nil {
			break
		}
		if changed := h.verdict.Observe(err == nil); changed && err != nil {
			log.Printf("error: reporting DOWN, because the health check fails: %v", err)
		} else if changed {
			log.Print("the health check passes again")
		}
		if err == nil {
			break
		}
	}
	return h.verdict.Down()
}
