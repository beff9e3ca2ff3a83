package client

import (
	"context"
	"errors"
	"net"
	"sync"
	"syscall"
	"time"

	"github.com/coredns-dss/dss/plugin/pkg/selection"
)

// Once a name's addresses are known, its DSS records get this much longer, or
// this share of the time so far. That is all that a name without them loses.
const (
	recordsWait  = 30 * time.Millisecond
	recordsShare = 0.07
)

var errMirrored = errors.New("the name has mirrors")

// gate holds a plain dial between its lookup and its first connection, for long
// enough to learn whether the name has mirrors.
type gate struct {
	flight  *selection.Flight
	started time.Time

	once   sync.Once
	isOpen bool // and the dial is the plain one's for good
}

func (g *gate) decide(open bool) bool {
	g.once.Do(func() { g.isOpen = open })
	return g.isOpen
}

// wait reports whether the plain dial may go on.
func (g *gate) wait(ctx context.Context) bool {
	g.once.Do(func() {
		limit := time.NewTimer(max(recordsWait, time.Duration(recordsShare*float64(time.Since(g.started)))))
		defer limit.Stop()
		select {
		case <-g.flight.Mirrored():
		case <-g.flight.Done():
		case <-limit.C:
		case <-ctx.Done():
		}
		g.isOpen = !isClosed(g.flight.Mirrored())
	})
	return g.isOpen
}

func isClosed(event <-chan struct{}) bool {
	select {
	case <-event:
		return true
	default:
		return false
	}
}

// dialUnlessMirrored is base's own dial, with its own lookup, unless the name turns out to have mirrors in time.
func dialUnlessMirrored(ctx context.Context, base net.Dialer, flight *selection.Flight, network, address string) (net.Conn, error) {
	g := &gate{flight: flight, started: time.Now()}
	control, controlContext := base.Control, base.ControlContext
	base.ControlContext = func(ctx context.Context, network, address string, raw syscall.RawConn) error {
		switch {
		case !g.wait(ctx):
			return errMirrored
		case controlContext != nil:
			return controlContext(ctx, network, address, raw)
		case control != nil:
			return control(network, address, raw)
		}
		return nil
	}

	ctx, cancel := context.WithCancel(ctx)
	var watcher sync.WaitGroup
	defer watcher.Wait()
	defer cancel()
	watcher.Go(func() {
		select {
		case <-flight.Mirrored():
			if !g.decide(false) {
				cancel() // its lookup may be the slower one
			}
		case <-ctx.Done():
		}
	})
	return base.DialContext(ctx, network, address)
}
