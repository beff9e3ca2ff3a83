package guard

import (
	"container/list"
	"net"
	"sync"
)

// connections has those of one address, in the order in which they last got anywhere: took
// a whole message, or gave one. A client that trickles bytes, or reads none, counts as idle.
type connections struct {
	mu sync.Mutex
	// The trusted are closed last. They have at most half of the room, since all may be allowed to transfer.
	others, trusted list.List
}

type connection struct {
	net.Conn
	// The table's lock guards these.
	list    *list.List // nil once it has left
	element *list.Element
}

func (c *connection) moveTo(to *list.List) {
	if c.list != nil {
		c.list.Remove(c.element)
	}
	c.list = to
	if to != nil {
		c.element = to.PushBack(c)
	}
}

// add returns those that have left to make room, for the caller to close.
func (t *connections) add(c *connection, most int) (evicted []*connection) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for t.others.Len()+t.trusted.Len() >= most {
		from := &t.others
		if t.trusted.Len() > most/2 || t.others.Len() == 0 {
			from = &t.trusted
		}
		idlest := from.Front().Value.(*connection)
		idlest.moveTo(nil)
		evicted = append(evicted, idlest)
	}
	c.moveTo(&t.others)
	return evicted
}

func (t *connections) remove(c *connection) {
	t.mu.Lock()
	defer t.mu.Unlock()
	c.moveTo(nil)
}

func (t *connections) noteProgress(c *connection) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if c.list != nil {
		c.list.MoveToBack(c.element)
	}
}

func (t *connections) trust(c *connection) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if c.list == &t.others {
		c.moveTo(&t.trusted)
	}
}

func (t *connections) all() (all []*connection) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for _, from := range []*list.List{&t.others, &t.trusted} {
		for e := from.Front(); e != nil; e = e.Next() {
			all = append(all, e.Value.(*connection))
		}
	}
	return all
}
