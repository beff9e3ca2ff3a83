// Package facts holds what agents, admins, checks and resolvers have said of a zone's addresses and
// hosts, and until when. It decides no answer, does no I/O and reads no clock.
package facts

import (
	"net/netip"
	"slices"
	"time"
)

// HistoryLen is the number of past loads kept for each report.
const HistoryLen = 60

// Store is not safe for concurrent use.
type Store struct {
	changed   func(id ID, remote bool)
	addresses map[netip.Addr]map[string]*Named
	hosts     map[ID]*held

	cluster    cluster
	nextExpiry time.Time // no lease ends before this
}

// held is an entry, with what only this server knows of it.
type held struct {
	Item
	isVoid bool // see [Store.SetVoid]

	// Of a report:
	leaseStart     time.Time
	directUntil    time.Time // the end of the last lease that this server granted
	deferredExpiry deferredExpiry
	history        []uint8 // of its loads, oldest first
}

func (c *held) entry() *Entry {
	if c == nil {
		return nil
	}
	return c.Entry
}

// NewStore calls changed for each entry that is put or dropped. Remote is set if another server made the change.
func NewStore(changed func(id ID, remote bool)) *Store {
	return &Store{changed: changed, addresses: map[netip.Addr]map[string]*Named{}, hosts: map[ID]*held{}}
}

// Of returns what is held for an address, which may be nothing.
func (s *Store) Of(address netip.Addr) Address { return Address{s.addresses[address]} }

// Addresses yields those for which anything is held.
func (s *Store) Addresses(yield func(netip.Addr, Address) bool) {
	for address, byName := range s.addresses {
		if !yield(address, Address{byName}) {
			return
		}
	}
}

// named makes it if need be.
func (s *Store) named(name string, address netip.Addr) *Named {
	if s.addresses[address] == nil {
		s.addresses[address] = map[string]*Named{}
	}
	byName := s.addresses[address]
	if byName[name] == nil {
		byName[name] = new(Named)
	}
	return byName[name]
}

func (s *Store) held(id ID) *held {
	if id.Host != "" {
		return s.hosts[id]
	}
	return s.addresses[id.Address][id.Name].held(id.Kind, id.Service, id.Wide)
}

// Entry returns the entry with an ID, or nil.
func (s *Store) Entry(id ID) *Entry { return s.held(id).entry() }

// Put holds an entry, whatever its version.
func (s *Store) Put(item Item, remote bool) {
	c := s.held(item.ID)
	switch {
	case c != nil:
	case item.Host != "":
		c = new(held)
		s.hosts[item.ID] = c
	default:
		c = new(held)
		named := s.named(item.Name, item.Address)
		named.entries = append(named.entries, c)
	}
	c.Item = item
	c.isVoid = false
	s.changed(item.ID, remote)
}

// SetVoid says whether a drain is to count for nothing here, and reports whether that is news.
// It stays stored, since another server may have another zone file.
func (s *Store) SetVoid(id ID, isVoid bool) bool {
	c := s.held(id)
	wasVoid := c.isVoid
	c.isVoid = isVoid
	return isVoid != wasVoid
}

// Drop removes those of an address's entries under a name that match, and reports whether there were any.
func (s *Store) Drop(name string, address netip.Addr, matches func(Item) bool) bool {
	named := s.addresses[address][name]
	if named == nil {
		return false
	}
	var kept []*held // apart, since matches may read the others
	for _, c := range named.entries {
		if matches(c.Item) {
			s.changed(c.ID, false)
		} else {
			kept = append(kept, c)
		}
	}
	dropped := len(kept) < len(named.entries)
	named.entries = kept
	if named.isEmpty() {
		delete(s.addresses[address], name)
	}
	if len(s.addresses[address]) == 0 {
		delete(s.addresses, address)
	}
	return dropped
}

// Delete removes one entry.
func (s *Store) Delete(id ID) {
	if id.Host == "" {
		s.Drop(id.Name, id.Address, func(item Item) bool { return item.ID == id })
		return
	}
	delete(s.hosts, id)
	s.changed(id, false)
}

// all yields every entry of an address.
func (s *Store) all(yield func(*held) bool) {
	for _, byName := range s.addresses {
		for _, named := range byName {
			for _, c := range named.entries {
				if !yield(c) {
					return
				}
			}
		}
	}
}

// AddressItems yields every entry of an address.
func (s *Store) AddressItems(yield func(Item) bool) {
	s.all(func(c *held) bool { return yield(c.Item) })
}

// HostItems yields every entry of a host.
func (s *Store) HostItems(yield func(Item) bool) {
	for _, c := range s.hosts {
		if !yield(c.Item) {
			return
		}
	}
}

// Items returns all entries.
func (s *Store) Items() []Item {
	return slices.AppendSeq(slices.Collect(s.AddressItems), s.HostItems)
}

// Sample adds the current load to the history of each report.
func (s *Store) Sample() {
	for c := range s.all {
		if c.Kind == Report {
			c.history = append(c.history[max(0, len(c.history)-HistoryLen+1):], c.Load)
		}
	}
}
