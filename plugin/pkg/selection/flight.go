package selection

import (
	"context"
	"net/netip"
	"sync"
)

// Flight is a measurement under way, which all who want a name share.
type Flight struct {
	engine *Engine
	// These are closed in turn, but mirrored only if the name has records.
	mirrored, chosen, done chan struct{}
	choose                 func()

	// The engine's lock guards these.
	early, result *Result
	err           error
	demotions     []demotion // that came before the result
}

type demotion struct {
	source, address netip.Addr
	to              State
	cause           error
}

func (e *Engine) newFlight() *Flight {
	f := &Flight{engine: e, mirrored: make(chan struct{}), chosen: make(chan struct{}), done: make(chan struct{})}
	f.choose = sync.OnceFunc(func() { close(f.chosen) })
	return f
}

// Mirrored is closed once DNS has given the name records. That is before [Flight.Done], or never.
func (f *Flight) Mirrored() <-chan struct{} { return f.mirrored }

// Done is closed when the measurement has ended.
func (f *Flight) Done() <-chan struct{} { return f.done }

// Result waits for the whole ranking.
func (f *Flight) Result(ctx context.Context) (*Result, error) { return f.await(ctx, f.done) }

// Early waits only until no mirror that is still silent could take more than a few
// percent of the choice. Those are unranked in the result, and their probes go on.
func (f *Flight) Early(ctx context.Context) (*Result, error) { return f.await(ctx, f.chosen) }

func (f *Flight) await(ctx context.Context, event <-chan struct{}) (*Result, error) {
	select {
	case <-event:
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	f.engine.mu.Lock()
	defer f.engine.mu.Unlock()
	if f.result == nil && f.err == nil {
		return f.early, nil
	}
	return f.result, f.err
}

func (f *Flight) setEarly(result *Result) {
	f.engine.mu.Lock()
	defer f.engine.mu.Unlock()
	f.early = result
	f.choose()
}

// demote takes a connection's failure that followed from the early result.
func (f *Flight) demote(m Mirror, to State, cause error) {
	if f.early != nil && len(f.demotions) < 2*len(f.early.mirrors) {
		f.early = f.early.with(m.Source, m.Address, m.State, to, cause)
		f.demotions = append(f.demotions, demotion{m.Source, m.Address, to, cause})
	}
}

// finish returns the result with those failures in it.
func (f *Flight) finish(result *Result, err error) *Result {
	for _, d := range f.demotions {
		result = result.with(d.source, d.address, Ranked, d.to, d.cause)
	}
	f.result = result
	f.err = err
	f.choose()
	close(f.done)
	return result
}
