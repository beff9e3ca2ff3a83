// Package publish gives each version of a zone its serial, and hands the
// versions to secondaries.
package publish

import (
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/coredns-dss/dss/plugin/dss/internal/content"
	"github.com/coredns-dss/dss/plugin/dss/internal/state"
)

// aliasInterval is how soon a transferred zone follows the targets of its aliases, which other zones may have.
const aliasInterval = time.Second

// Publisher owns a zone's serial. No serial is served before it is stored.
type Publisher struct {
	state    *state.State
	store    func(serial uint32) error
	snapshot atomic.Pointer[snapshot]
	changed  chan struct{} // wakes the notifier

	mu          sync.Mutex // taken before the store's lock and the state's
	serial      serial
	find        content.Finder // nil unless the zone is transferred
	aliases     []aliased      // as they were last seen
	raised      time.Time
	due, urgent bool // answers have changed since; in more than a LOAD
}

// New returns a publisher that has no version yet.
func New(s *state.State, store func(serial uint32) error) *Publisher {
	return &Publisher{state: s, store: store, changed: make(chan struct{}, 1)}
}

// Follow makes the next serial later than one that was used elsewhere.
func (p *Publisher) Follow(used uint32) {
	p.mu.Lock()
	defer p.mu.Unlock()
	before := p.serial
	p.serial.restore(used)
	if before.known && p.serial.last != before.last {
		p.due = true
		p.urgent = true
	}
}

// SetFinder says where the targets of aliases are. It is nil for a zone that is not transferred.
func (p *Publisher) SetFinder(find content.Finder) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.find = find
}

// Last returns the last serial used. It reports false if the zone file's own will do.
func (p *Publisher) Last() (uint32, bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.serial.last, p.serial.known && p.serial.everLive
}

// Publish gives new content a serial, and has serve put it in force.
// If the serial cannot be stored, serve is not called.
func (p *Publisher) Publish(c *content.Content, isLive bool, serve func(serial uint32) *content.View) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	serial, err := p.nextSerial(c, isLive)
	if err != nil {
		return err
	}
	p.urgent = false
	view := serve(serial)
	p.aliases = aliasesOf(view, nil, p.find)
	p.snapshot.Store(&snapshot{view: view, soa: view.SOA(), answers: p.state.Answers(view.List()), aliases: p.aliases})
	p.announce()
	return nil
}

// Raise freezes a new snapshot if one is due: at once for a change of state,
// and once per TTL for loads. It says when to call again, if no answer changes meanwhile.
func (p *Publisher) Raise(ttl time.Duration) (next time.Time, ok bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.raise(ttl)
	last := p.snapshot.Load()
	switch {
	case last == nil || last.view.Signed:
		return next, false
	case p.urgent:
		return time.Now(), true
	case len(last.aliases) > 0:
		return time.Now().Add(aliasInterval), true
	}
	return p.raised.Add(ttl), p.due
}

func (p *Publisher) raise(ttl time.Duration) {
	changed, urgent := p.state.TakeAnswerChanges()
	p.due = p.due || changed
	p.urgent = p.urgent || urgent
	last := p.snapshot.Load()
	if last != nil && len(last.aliases) > 0 {
		p.aliases = aliasesOf(last.view, p.aliases, p.find)
		p.due = p.due || !slices.EqualFunc(p.aliases, last.aliases, aliased.hasSameRecords)
		p.urgent = p.urgent || !slices.EqualFunc(p.aliases, last.aliases, aliased.hasSameAddresses)
	}
	isTime := p.urgent || p.due && time.Since(p.raised) >= ttl
	if last == nil || last.view.Signed || !isTime {
		return
	}

	answers := p.state.Answers(last.view.List())
	// Loads may have come back to what they were.
	if p.urgent || last.differsFrom(answers, p.aliases) {
		serial, err := p.nextSerial(last.view.Content, true)
		if err != nil {
			return // the store has logged it, and it is tried again
		}
		soa := last.view.SOAWith(serial)
		p.snapshot.Store(last.followedBy(soa, answers, p.aliases, p.find != nil))
		last.view.SetSOA(soa)
		p.announce()
	}
	p.due = false
	p.urgent = false
}

// nextSerial stores the next serial, and then returns it.
func (p *Publisher) nextSerial(c *content.Content, isLive bool) (uint32, error) {
	next, after := p.serial.advance(c.FileSerial(), c.Signed, isLive)
	if after.everLive {
		if err := p.store(after.last); err != nil {
			return 0, err
		}
	}
	p.serial = after
	p.raised = time.Now()
	return next, nil
}

func (p *Publisher) announce() {
	select {
	case p.changed <- struct{}{}:
	default:
	}
}
