package lifecycle

import "sync/atomic"

// Lazy is a large zero value that takes no room until it is used. Among 10,000 zones, most are never asked for.
type Lazy[Table any] struct{ table atomic.Pointer[Table] }

// Get takes no lock.
func (l *Lazy[Table]) Get() *Table {
	if table := l.table.Load(); table != nil {
		return table
	}
	l.table.CompareAndSwap(nil, new(Table))
	return l.table.Load()
}

// IsUsed reports whether Get has been called.
func (l *Lazy[Table]) IsUsed() bool { return l.table.Load() != nil }
