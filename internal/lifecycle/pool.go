package lifecycle

import "sync"

// Closer is something that a [Pool] shares.
type Closer interface{ Close() }

// Pool shares one value for each key among the instances that overlap in a
// reload. The zero value is ready.
type Pool[Key comparable, Value Closer] struct {
	mu     sync.Mutex
	values map[Key]*pooled[Value]
}

type pooled[Value Closer] struct {
	value Value
	users int
}

// Acquire returns the value for a key, and opens it if nobody holds it. The
// last release closes it.
func (p *Pool[Key, Value]) Acquire(key Key, open func() (Value, error)) (value Value, release func(), err error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	held := p.values[key]
	if held == nil {
		if value, err = open(); err != nil {
			return value, nil, err
		}
		if p.values == nil {
			p.values = map[Key]*pooled[Value]{}
		}
		held = &pooled[Value]{value: value}
		p.values[key] = held
	}
	held.users++
	return held.value, func() {
		p.mu.Lock()
		defer p.mu.Unlock()
		if held.users--; held.users == 0 {
			delete(p.values, key)
			held.value.Close()
		}
	}, nil
}

// Values returns what is held now.
func (p *Pool[Key, Value]) Values() []Value {
	p.mu.Lock()
	defer p.mu.Unlock()
	values := make([]Value, 0, len(p.values))
	for _, held := range p.values {
		values = append(values, held.value)
	}
	return values
}
