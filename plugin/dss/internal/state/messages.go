package state

import (
	"time"

	"github.com/coredns-dss/dss/plugin/dss/internal/facts"
	"github.com/coredns-dss/dss/plugin/dss/internal/live"
	"github.com/coredns-dss/dss/plugin/dss/internal/policy"
)

// Understand says what a message means in the view that its sender sees.
func (s *State) Understand(m *live.Message) {
	table := s.lock()
	defer s.unlock()
	table.Understand(m)
}

// Vet is [live.Table.Vet].
func (s *State) Vet(m *live.Message, keys policy.Keys) error {
	table := s.lock()
	defer s.unlock()
	return table.Vet(m, keys, time.Now())
}

// Report applies an agent's message.
func (s *State) Report(m *live.Message, role live.Role) (live.Receipt, error) {
	table := s.lock()
	defer s.unlock()
	return table.Report(m, role, time.Now())
}

// RelatedIDs returns those of the entries that decide how an admin's message is planned.
func (s *State) RelatedIDs(m *live.Message) []facts.ID {
	table := s.lock()
	defer s.unlock()
	return table.RelatedIDs(m)
}

// PlanDrain returns the entries that an admin's message makes. They are stored first, and then committed.
func (s *State) PlanDrain(m *live.Message, role live.Role) ([]facts.Item, error) {
	table := s.lock()
	defer s.unlock()
	return table.Plan(m, role, time.Now())
}

// CommitDrain applies them.
func (s *State) CommitDrain(m *live.Message, items []facts.Item) live.Receipt {
	table := s.lock()
	defer s.unlock()
	table.Merge(items, false, time.Now())
	return live.Receipt{Notices: table.Notices(m)}
}
