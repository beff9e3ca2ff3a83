// Package crowd is the testbed's plain clients, which know nothing of DSS.
package crowd

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"net/http"
	"sync"
	"time"

	"github.com/miekg/dns"
)

// Patience is when a download gives up.
const Patience = 10 * time.Second

// Config is the many clients of one city. Each looks the name up once, takes the
// first address as curl would, and keeps it for some downloads.
type Config struct {
	Seed           uint64
	Start          time.Time
	Duration, Hold time.Duration
	PerSecond      float64 // clients, who come at random
	Files, Bytes   int     // for each client; the size of each
	// A client takes one of each at random. What is listed twice is taken twice as often.
	Addresses, Resolvers []string
}

// Download is a line of the output.
type Download struct {
	At, Took time.Duration // a client's first includes its lookup
	Address  string
	Failed   bool
}

type client struct {
	from, resolver string
	starts         []time.Duration
}

type crowd struct {
	Config
	mu  sync.Mutex
	out *json.Encoder
}

// Run prints each [Download].
func (config Config) Run(out io.Writer) {
	c := &crowd{Config: config, out: json.NewEncoder(out)}
	var running sync.WaitGroup
	defer running.Wait()
	random := rand.New(rand.NewPCG(c.Seed, 0))
	for at := time.Duration(0); at < c.Duration; at += time.Duration(random.ExpFloat64() / c.PerSecond * float64(time.Second)) {
		one := client{from: c.Addresses[random.IntN(len(c.Addresses))], resolver: c.Resolvers[random.IntN(len(c.Resolvers))], starts: []time.Duration{at}}
		for range c.Files - 1 {
			one.starts = append(one.starts, at+time.Duration(random.Int64N(int64(c.Hold))))
		}
		time.Sleep(time.Until(c.Start.Add(at)))
		running.Go(func() { c.visit(one) })
	}
}

func (c *crowd) visit(one client) {
	address := ""
	if addresses := one.lookUp(); len(addresses) > 0 {
		address = addresses[0]
	}
	var running sync.WaitGroup
	defer running.Wait()
	for _, at := range one.starts {
		running.Go(func() {
			start := c.Start.Add(at)
			time.Sleep(time.Until(start))
			d := Download{At: at, Address: address, Took: Patience}
			if d.Failed = one.fetch(address, c.Bytes, start.Add(Patience)) != nil; !d.Failed {
				d.Took = time.Since(start)
			}
			c.mu.Lock()
			defer c.mu.Unlock()
			_ = c.out.Encode(d) // the reader counts them
		})
	}
}

func (c client) lookUp() (addresses []string) {
	const tries = 2
	asker := dns.Client{Dialer: &net.Dialer{LocalAddr: &net.UDPAddr{IP: net.ParseIP(c.from)}}}
	for range tries {
		reply, _, err := asker.Exchange(new(dns.Msg).SetQuestion("www.example.com.", dns.TypeA), c.resolver+":53")
		if err != nil {
			continue
		}
		for _, rr := range reply.Answer {
			addresses = append(addresses, dns.Field(rr, 1))
		}
		return addresses
	}
	return nil
}

func (c client) fetch(address string, size int, deadline time.Time) error {
	if address == "" {
		return errors.New("no address")
	}
	ctx, cancel := context.WithDeadline(context.Background(), deadline)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, fmt.Sprintf("http://%s/%d", address, size), nil)
	if err != nil {
		return err
	}
	dialer := &net.Dialer{LocalAddr: &net.TCPAddr{IP: net.ParseIP(c.from)}}
	response, err := (&http.Transport{DisableKeepAlives: true, DialContext: dialer.DialContext}).RoundTrip(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	_, err = io.CopyN(io.Discard, response.Body, int64(size))
	return err
}
