// Package state shares a zone's live table among goroutines, and keeps track of
// what the stores, the serial and the checks have yet to follow.
package state

import (
	"slices"
	"sync"
	"time"

	"github.com/coredns-dss/dss/plugin/dss/internal/live"
)

// State is a table behind a lock, which is held during no I/O but the log's. Queries do not take it.
type State struct {
	mu      sync.Mutex
	table   *live.Table
	changes changes
	wake    func(Pending)
}

// Pending is the work that a use of the table has left.
type Pending struct {
	NextTick time.Time
	// Each says that something has yet to follow the table.
	StateFile, Serial, Checks bool
}

// New returns the state of a zone that has not loaded yet. It calls wake after each use, under the lock.
func New(wake func(Pending)) *State {
	s := &State{wake: wake}
	s.table = live.NewTable(&s.changes)
	return s
}

// With runs a function that has the table to itself.
func (s *State) With(use func(*live.Table)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	use(s.table)
	s.changes.end()
	s.notify()
}

func (s *State) notify() {
	isUnsaved := func(b *Backlog) bool { return !b.shared && len(b.ids) > 0 }
	s.wake(Pending{
		NextTick:  s.table.NextTick(),
		StateFile: slices.ContainsFunc(s.changes.backlogs, isUnsaved),
		Serial:    s.changes.answers,
		Checks:    s.changes.members,
	})
}

// Items returns all entries.
func (s *State) Items() []live.Item {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.table.Items()
}

// TakeAnswerChanges reports whether answers have changed since the last call,
// and whether in more than a LOAD.
func (s *State) TakeAnswerChanges() (changed, urgent bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	changed, urgent = s.changes.answers, s.changes.urgent
	s.changes.answers = false
	s.changes.urgent = false
	return changed, urgent
}

// TakeMemberChanges reports whether mirrors have joined or left since the last call.
func (s *State) TakeMemberChanges() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	changed := s.changes.members
	s.changes.members = false
	return changed
}

// changes observes the table, under its lock.
type changes struct {
	lines
	backlogs                 []*Backlog
	answers, urgent, members bool
}

func (c *changes) EntryChanged(id live.ID, remote bool) {
	for _, b := range c.backlogs {
		if !b.shared || id.Kind.Shared() && !remote {
			b.ids[id] = struct{}{}
		}
	}
}

func (c *changes) AnswerChanged(urgent bool) {
	c.answers = true
	c.urgent = c.urgent || urgent
}

func (c *changes) MembersChanged() { c.members = true }
