package state

import (
	"slices"
	"time"

	"github.com/coredns-dss/dss/plugin/dss/internal/facts"
	"github.com/coredns-dss/dss/plugin/dss/internal/policy"
)

// Items returns all entries.
func (s *State) Items() []facts.Item {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.table.Items()
}

// Merge takes those of a store's items that are newer than what is held.
func (s *State) Merge(items []facts.Item) {
	table := s.lock()
	defer s.unlock()
	table.Merge(items, true, time.Now())
}

// Inherit is [State.Merge] for those of another view's items that apply to their mirror here.
func (s *State) Inherit(items []facts.Item, applies func(facts.Item, policy.Identity) bool) {
	table := s.lock()
	defer s.unlock()
	items = slices.DeleteFunc(items, func(item facts.Item) bool { return !applies(item, table.Identify(item.Address)) })
	table.Merge(items, true, time.Now())
}

// Reconcile is [State.Merge] for what a shared store has or lacks. It returns our entries that are to be written back.
func (s *State) Reconcile(items []facts.Item) (newer []facts.Item) {
	table := s.lock()
	defer s.unlock()
	now := time.Now()
	table.Merge(items, true, now)
	for _, item := range items {
		ours := table.Entry(item.ID)
		if ours.Newer(item.Entry) && (item.Entry != nil || table.Defends(item.ID, now)) {
			newer = append(newer, facts.Item{ID: item.ID, Entry: ours})
		}
	}
	return newer
}

// Join names this server in a shared store. An empty name leaves it.
func (s *State) Join(self string) {
	table := s.lock()
	defer s.unlock()
	table.Join(self)
}

// NoteStoreRead says that the table has all that the shared store has.
func (s *State) NoteStoreRead() {
	table := s.lock()
	defer s.unlock()
	table.NoteStoreRead(time.Now())
}
