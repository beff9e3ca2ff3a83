package selection

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/hashicorp/golang-lru/v2/simplelru"
	"golang.org/x/time/rate"

	"github.com/coredns-dss/dss/internal/lifecycle"
	"github.com/coredns-dss/dss/plugin/pkg/probe"
)

const (
	maxProbesInFlight = 512
	probesPerSecond   = 1000
	maxSeries         = 16384
)

var (
	errSilent = errors.New("no answer until TIMEOUT")
	errNoTurn = errors.New("not probed: too many probes are under way")
)

// series is one round of probes to one target. Names that have the target in
// common share it.
type series struct {
	started time.Time
	done    chan struct{}

	mu sync.Mutex
	tally
}

type tally struct {
	sent, answered int
	total          time.Duration
	err            error // why the series ended without an answer
	firstSent      time.Time
}

// failed reports whether the mirror itself is at fault.
func (t tally) failed() bool {
	return t.answered == 0 && t.err != nil && !errors.Is(t.err, probe.ErrLocal) && !errors.Is(t.err, errNoTurn)
}

func (s *series) read() tally {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.tally
}

func (s *series) update(change func(*tally)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	change(&s.tally)
}

type seriesKey struct {
	probe.Target
	round   int
	timeout time.Duration // one name's impatience must not condemn another's mirror
}

// prober runs series within the bounds on probes.
type prober struct {
	send    probe.Func
	slots   chan struct{}
	rate    *rate.Limiter
	running sync.WaitGroup

	mu     sync.Mutex
	recent *simplelru.LRU[seriesKey, *series]
}

func newProber(send probe.Func) *prober {
	recent, _ := simplelru.NewLRU[seriesKey, *series](maxSeries, nil) // fails only for a size below 1
	return &prober{
		send: send, recent: recent,
		slots: make(chan struct{}, maxProbesInFlight), rate: rate.NewLimiter(probesPerSecond, maxProbesInFlight),
	}
}

// start returns a series for the target that began at most maxAge ago.
func (p *prober) start(ctx context.Context, target probe.Target, plan schedule, round int, maxAge time.Duration) *series {
	key := seriesKey{target, round, plan.timeout}
	p.mu.Lock()
	defer p.mu.Unlock()
	if s, ok := p.recent.Get(key); ok && time.Since(s.started) < maxAge && !errors.Is(s.read().err, errNoTurn) {
		return s
	}
	s := &series{started: time.Now(), done: make(chan struct{})}
	p.recent.Add(key, s)
	p.running.Go(func() {
		defer close(s.done)
		err := p.run(ctx, s, target, plan)
		s.update(func(t *tally) { t.err = err })
	})
	return s
}

func (p *prober) run(ctx context.Context, s *series, target probe.Target, plan schedule) error {
	queued, cancel := context.WithTimeout(ctx, plan.timeout)
	defer cancel()
	if !p.takeTurn(queued) {
		return errNoTurn
	}
	// TIMEOUT runs from the first probe, however long that waited for its turn.
	ctx, cancel = context.WithTimeoutCause(ctx, plan.timeout, errSilent)
	defer cancel()
	ctx, fail := context.WithCancelCause(ctx)
	defer fail(nil)

	var probes sync.WaitGroup
	first := time.Now()
	for i := range plan.count {
		if i > 0 && (!lifecycle.Sleep(ctx, time.Until(first.Add(time.Duration(i)*plan.interval))) || !p.takeTurn(ctx)) {
			break
		}
		s.update(func(t *tally) {
			t.sent++
			t.firstSent = first
		})
		probes.Go(func() {
			defer func() { <-p.slots }()
			rtt, err := p.send(ctx, target)
			if err == nil {
				s.update(func(t *tally) { t.answered, t.total = t.answered+1, t.total+rtt })
			} else if ctx.Err() == nil {
				fail(err)
			}
		})
	}
	probes.Wait()
	return context.Cause(ctx)
}

func (p *prober) takeTurn(ctx context.Context) bool {
	if p.rate.Wait(ctx) != nil {
		return false
	}
	select {
	case p.slots <- struct{}{}:
		return true
	case <-ctx.Done():
		return false
	}
}
