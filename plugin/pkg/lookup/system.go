package lookup

import (
	"context"
	"errors"
	"net"
	"slices"
	"sync"
	"time"

	"github.com/miekg/dns"
)

// try is one query that Go's resolver would send.
type try struct {
	name, network, server string
	timeout               time.Duration
}

// systemTries returns all that Go's resolver would try for a name if nothing answered. It knows
// each system's servers, search list and options, but does not tell. It does dial, so this notes
// what it would do, and sends nothing.
func systemTries(name string) []try {
	var mu sync.Mutex
	var tries []try
	spy := net.Resolver{PreferGo: true, Dial: func(ctx context.Context, network, server string) (net.Conn, error) {
		deadline, _ := ctx.Deadline()
		t := try{network: network, server: server, timeout: time.Until(deadline).Round(time.Second)}
		return deadEnd{note: func(query *dns.Msg) {
			mu.Lock()
			defer mu.Unlock()
			t.name = query.Question[0].Name
			tries = append(tries, t)
		}}, nil
	}}
	_, _ = spy.LookupTXT(context.Background(), name) // it fails, as it should
	return tries
}

// deadEnd is a stream that takes one query and fails.
type deadEnd struct {
	net.Conn
	note func(*dns.Msg)
}

func (d deadEnd) Write(framed []byte) (int, error) {
	const lengthLen = 2
	var query dns.Msg
	if len(framed) > lengthLen && query.Unpack(framed[lengthLen:]) == nil && len(query.Question) == 1 {
		d.note(&query)
	}
	return 0, errors.ErrUnsupported
}

func (deadEnd) SetDeadline(time.Time) error { return nil }
func (deadEnd) Close() error                { return nil }

// systemNames returns the absolute names that the search list gives, in order.
func systemNames(name string) (names []string) {
	for _, t := range systemTries(name) {
		if !slices.Contains(names, t.name) {
			names = append(names, t.name)
		}
	}
	return names
}
