package zone

import (
	"github.com/coredns-dss/dss/plugin/dss/internal/live"
)

// pending is what the table has changed, and the stores and the serial have
// yet to follow. Zone.mu guards it.
type pending struct {
	disk, etcd      idSet
	changed, urgent bool
}

// idSet is nil where there is no such store. It never outgrows the zone.
type idSet map[live.ID]struct{}

func (s idSet) add(id live.ID) {
	if s != nil {
		s[id] = struct{}{}
	}
}

func (s idSet) addAll(items []live.Item) {
	for _, item := range items {
		s.add(item.ID)
	}
}

func (p *pending) EntryChanged(id live.ID, remote bool) {
	if p.disk.add(id); !remote {
		p.etcd.add(id)
	}
}

func (p *pending) AnswerChanged(urgent bool) { p.changed, p.urgent = true, p.urgent || urgent }

func (*pending) Log(warning bool, message string) {
	if warning {
		log.Warning(message)
	} else {
		log.Info(message)
	}
}

// writeBehind hands the entries of a set to save, outside the lock, and keeps
// them for the next time if that fails.
func (z *Zone) writeBehind(set *idSet, save func([]live.Item) error) error {
	z.mu.Lock()
	items := make([]live.Item, 0, len(*set))
	for id := range *set {
		items = append(items, live.Item{ID: id, Entry: z.table.Entry(id)})
	}
	clear(*set)
	z.mu.Unlock()
	if len(items) == 0 {
		return nil
	}
	err := save(items)
	if err != nil {
		z.mu.Lock()
		defer z.mu.Unlock()
		set.addAll(items)
	}
	return err
}
