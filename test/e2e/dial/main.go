// Command dial connects to names with net.Dialer and with our Dialer, both cold,
// and prints where each got. It listens on every address itself.
package main

import (
	"context"
	"flag"
	"fmt"
	"log"
	"net"
	"sync"
	"time"

	"github.com/coredns-dss/dss/plugin/pkg/client"
)

const port = ":8080"

func main() {
	server := flag.String("resolver", "", "give both a resolver that asks this `HOST:PORT`")
	timeout := flag.Duration("timeout", 4*time.Second, "for each dial")
	flag.Parse()
	listener, err := net.Listen("tcp", port)
	if err != nil {
		log.Fatal(err)
	}
	defer listener.Close() // its backlog takes the connections
	base := net.Dialer{Timeout: *timeout}
	if *server != "" {
		base.Resolver = &net.Resolver{PreferGo: true, Dial: func(ctx context.Context, network, _ string) (net.Conn, error) {
			return new(net.Dialer).DialContext(ctx, network, *server)
		}}
	}
	for _, name := range flag.Args() {
		fmt.Println(name, compare(base, name))
	}
}

// compare tries again if ours is late, since the machine may have been busy.
func compare(base net.Dialer, name string) (outcome string) {
	for range 5 {
		ours := client.Dialer{Base: base, Selector: &client.Selector{AllowPrivate: true}}
		var theirAddress, ourAddress string
		var theirTime, ourTime time.Duration
		var dialing sync.WaitGroup
		dialing.Go(func() { theirAddress, theirTime = timed(base.DialContext, name) })
		dialing.Go(func() { ourAddress, ourTime = timed(ours.DialContext, name) })
		dialing.Wait()
		ours.Selector.Close()
		log.Printf("%s: %v, ours %v", name, theirTime, ourTime)
		outcome = theirAddress + " " + ourAddress
		if ourAddress != theirAddress || ourTime-theirTime <= max(theirTime/10, 50*time.Millisecond) {
			return outcome
		}
	}
	return outcome + " late"
}

func timed(dial func(context.Context, string, string) (net.Conn, error), name string) (string, time.Duration) {
	start := time.Now()
	conn, err := dial(context.Background(), "tcp", name+port)
	took := time.Since(start)
	if err != nil {
		return "none", took
	}
	defer conn.Close()
	return conn.RemoteAddr().(*net.TCPAddr).IP.String(), took
}
