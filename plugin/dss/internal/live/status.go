package live

import (
	"slices"
	"time"
)

// HistoryLen is the number of past loads kept for each record.
const HistoryLen = 60

// Status is a record as an operator sees it.
type Status struct {
	Mirror
	LastReport time.Time // zero if there was none
	History    []uint8   // oldest first
}

// Status returns the status of each of a name's records.
func (t *Table) Status(n *Name) []Status {
	mirrors := n.Answer().Mirrors
	status := make([]Status, len(mirrors))
	for i := range mirrors {
		status[i].Mirror = mirrors[i]
		if h := t.held[n.id(i)]; h != nil && h.entries[Report] != nil {
			status[i].LastReport, status[i].History = time.Unix(0, h.entries[Report].Version), slices.Clone(h.history)
		}
	}
	return status
}

// Sample adds the current load to the history of each record with a report.
func (t *Table) Sample() {
	for _, n := range t.names {
		for i, h := range n.held {
			if h != nil && h.entries[Report] != nil {
				h.history = append(h.history[max(0, len(h.history)-HistoryLen+1):], n.Answer().Mirrors[i].Load)
			}
		}
	}
}
