package state

import (
	"slices"

	"github.com/coredns-dss/dss/plugin/dss/internal/facts"
)

// maxDeletions bounds a backlog whose store stays away while pools churn. What
// is not deleted there comes back later, and is forgotten again.
const maxDeletions = 100000

// Backlog is the entries that one store has yet to get.
type Backlog struct {
	state  *State
	shared bool
	ids    map[facts.ID]struct{} // the state's lock guards it
}

// LocalBacklog follows every entry, until it is closed.
func (s *State) LocalBacklog() *Backlog { return s.follow(false) }

// SharedBacklog follows what this server has to tell a cluster, until it is closed.
func (s *State) SharedBacklog() *Backlog { return s.follow(true) }

func (s *State) follow(shared bool) *Backlog {
	s.mu.Lock()
	defer s.mu.Unlock()
	b := &Backlog{state: s, shared: shared, ids: map[facts.ID]struct{}{}}
	s.changes.backlogs = append(s.changes.backlogs, b)
	return b
}

// Close ends the following.
func (b *Backlog) Close() {
	s := b.state
	s.mu.Lock()
	defer s.mu.Unlock()
	s.changes.backlogs = slices.DeleteFunc(s.changes.backlogs, func(other *Backlog) bool { return other == b })
}

// Add has entries written again.
func (b *Backlog) Add(items []facts.Item) {
	b.state.mu.Lock()
	defer b.state.mu.Unlock()
	deletions := 0
	for _, item := range items {
		if item.Entry == nil {
			deletions++
		}
		if item.Entry != nil || deletions <= maxDeletions {
			b.ids[item.ID] = struct{}{}
		}
	}
	b.state.notify()
}

// Write hands the entries to save, outside the lock. It keeps
// them for the next time if that fails.
func (b *Backlog) Write(save func([]facts.Item) error) error {
	items := b.take()
	err := save(items)
	if err != nil {
		b.Add(items)
	}
	return err
}

func (b *Backlog) take() []facts.Item {
	b.state.mu.Lock()
	defer b.state.mu.Unlock()
	items := make([]facts.Item, 0, len(b.ids))
	for id := range b.ids {
		items = append(items, facts.Item{ID: id, Entry: b.state.table.Entry(id)})
	}
	clear(b.ids)
	return items
}
