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
	users  int
	opened chan struct{} // closed once the others are set
	value  Value
	err    error
}

// Acquire returns the value for a key, and opens it if nobody holds it. The
// last release closes it. Values of different keys open side by side.
func (p *Pool[Key, Value]) Acquire(key Key, open func() (Value, error)) (value Value, release func(), err error) {
	held, isFirst := p.join(key)
	if isFirst {
		held.value, held.err = open()
		close(held.opened)
	}
	<-held.opened
	if held.err != nil {
		p.leave(key, held)
		return value, nil, held.err
	}
	return held.value, func() { p.leave(key, held) }, nil
}

func (p *Pool[Key, Value]) join(key Key) (held *pooled[Value], isFirst bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.values == nil {
		p.values = map[Key]*pooled[Value]{}
	}
	if p.values[key] == nil {
		p.values[key] = &pooled[Value]{opened: make(chan struct{})}
	}
	held = p.values[key]
	held.users++
	return held, held.users == 1
}

func (p *Pool[Key, Value]) leave(key Key, held *pooled[Value]) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if held.users--; held.users > 0 {
		return
	}
	delete(p.values, key)
	if held.err == nil {
		held.value.Close()
	}
}

// Values returns what is open now.
func (p *Pool[Key, Value]) Values() (values []Value) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, held := range p.values {
		select {
		case <-held.opened:
			if held.err == nil {
				values = append(values, held.value)
			}
		default:
		}
	}
	return values
}
