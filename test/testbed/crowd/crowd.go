// Package crowd is the testbed's plain clients, which know nothing of DSS.
package crowd

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"net"
	"net/http"
	"sync"
	"time"

	"github.com/miekg/dns"
)

// Config is the many clients of one city. Each looks the name up once, takes the
// first address as curl would, and keeps it for some downloads.
type Config struct {
	Seed           uint64
	Start          time.Time
	Duration, Hold time.Duration
	PerSecond      float64 // clients, who come at random
	Files, Bytes   int     // for each client; the size of each
	// Largest makes the sizes a Pareto distribution of shape 0.5, from Bytes to this.
	Largest int
	// A download gives up after Patience, and the time that it takes at Slowest bytes a second, if that is set.
	Patience time.Duration
	Slowest  float64
	// A client takes one of each at random. What is listed twice is taken twice as often.
	Addresses, Resolvers []string
}

// Download is a line of the output.
type Download struct {
	At, Took      time.Duration // a client's first includes its lookup
	From, Address string
	Bytes         int
	Failed        bool
}

type client struct {
	from, resolver string
	files          []Download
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
		one := client{from: c.Addresses[random.IntN(len(c.Addresses))], resolver: c.Resolvers[random.IntN(len(c.Resolvers))]}
		one.files = []Download{{At: at, Bytes: c.drawSize(random)}}
		for range c.Files - 1 {
			one.files = append(one.files, Download{At: at + time.Duration(random.Int64N(int64(c.Hold))), Bytes: c.drawSize(random)})
		}
		time.Sleep(time.Until(c.Start.Add(at)))
		running.Go(func() { c.visit(one) })
	}
}

func (config Config) drawSize(random *rand.Rand) int {
	if config.Largest == 0 {
		return config.Bytes
	}
	root := 1 - random.Float64()*(1-math.Sqrt(float64(config.Bytes)/float64(config.Largest)))
	return int(float64(config.Bytes) / (root * root))
}

// End is when the last download gives up.
func (config Config) End() time.Time {
	return config.Start.Add(config.Duration + config.Hold + config.Patience)
}

func (config Config) deadline(start time.Time, size int) time.Time {
	deadline := start.Add(config.Patience)
	if config.Slowest > 0 {
		deadline = deadline.Add(time.Duration(float64(size) / config.Slowest * float64(time.Second)))
	}
	if deadline.After(config.End()) {
		return config.End()
	}
	return deadline
}

func (c *crowd) visit(one client) {
	address := ""
	if addresses := one.lookUp(); len(addresses) > 0 {
		address = addresses[0]
	}
	var running sync.WaitGroup
	defer running.Wait()
	for _, d := range one.files {
		running.Go(func() {
			start := c.Start.Add(d.At)
			time.Sleep(time.Until(start))
			deadline := c.deadline(start, d.Bytes)
			d.From = one.from
			d.Address = address
			d.Failed = one.fetch(address, d.Bytes, deadline) != nil
			d.Took = time.Since(start)
			if d.Failed {
				d.Took = deadline.Sub(start)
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
	request.Header.Set("Range", fmt.Sprintf("bytes=0-%d", max(size-1, 0))) // nginx has one file for all sizes
	dialer := &net.Dialer{LocalAddr: &net.TCPAddr{IP: net.ParseIP(c.from)}}
	response, err := (&http.Transport{DisableKeepAlives: true, DialContext: dialer.DialContext}).RoundTrip(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	for buffer := make([]byte, min(size, 1<<17)); size > 0 && err == nil; size -= len(buffer) {
		_, err = io.ReadFull(response.Body, buffer[:min(size, len(buffer))])
	}
	return err
}
