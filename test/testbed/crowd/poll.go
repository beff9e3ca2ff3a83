package crowd

import (
	"encoding/json"
	"io"
	"slices"
	"sync"
	"time"
)

// Poller is one client that looks the name up for each request.
type Poller struct {
	Address    string
	NameServer string   // which is only asked
	Resolvers  []string // each with requests of its own
	Interval   time.Duration
	Until      time.Time
}

// Poll is a line of a poller's output.
type Poll struct {
	At        time.Time
	Via       string
	Addresses []string
	Failed    bool
}

// Run prints each [Poll]. As curl does, a request goes on to the answer's next address.
func (p Poller) Run(out io.Writer) {
	const patience = time.Second
	var mu sync.Mutex
	var running sync.WaitGroup
	defer running.Wait()
	for ; time.Now().Before(p.Until); time.Sleep(p.Interval) {
		for _, via := range append([]string{p.NameServer}, p.Resolvers...) {
			running.Go(func() {
				one := client{from: p.Address, resolver: via}
				poll := Poll{At: time.Now(), Via: via}
				poll.Addresses = one.lookUp()
				works := func(address string) bool { return one.fetch(address, 0, time.Now().Add(patience)) == nil }
				poll.Failed = via != p.NameServer && !slices.ContainsFunc(poll.Addresses, works)
				mu.Lock()
				defer mu.Unlock()
				_ = json.NewEncoder(out).Encode(poll) // the reader needs each
			})
		}
	}
}
