// Command host is what runs inside the testbed's namespaces: an HTTP mirror, or
// clients that download and print how long it took.
package main

import (
	"context"
	"encoding/json"
	"flag"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"os"
	"strconv"
	"strings"
	"time"

	"github.com/coredns-dss/dss/plugin/pkg/client"
	"github.com/coredns-dss/dss/test/testbed/crowd"
)

// busyDelay is the field trial's.
const busyDelay = 350 * time.Millisecond

func main() {
	loadFile := flag.String("serve", "", "be a mirror, and a busy one while this file holds 1")
	to := flag.String("to", "", "download from these addresses in turn, not from the one that DSS chooses")
	size := flag.Int("bytes", 0, "size of each file")
	count := flag.Int("files", 1, "number of files")
	crowdJSON := flag.String("crowd", "", "be the many clients that this JSON describes")
	pollerJSON := flag.String("poll", "", "be the poller that this JSON describes")
	connections := flag.Int("connections", 0, "keep this many connections for two minutes, each with one request")
	stall := flag.Bool("stall", false, "read nothing from those")
	flag.Parse()
	var err error
	switch {
	case *loadFile != "":
		err = serve(*loadFile)
	case *crowdJSON != "":
		var config crowd.Config
		if err = json.Unmarshal([]byte(*crowdJSON), &config); err == nil {
			config.Run(os.Stdout)
		}
	case *pollerJSON != "":
		var poller crowd.Poller
		if err = json.Unmarshal([]byte(*pollerJSON), &poller); err == nil {
			poller.Run(os.Stdout)
		}
	case *connections > 0:
		err = keep(*to, *connections, *size, *stall)
	default:
		err = download(strings.Fields(*to), *size, *count)
	}
	if err != nil {
		log.Fatal(err)
	}
}

// serve answers /N with N bytes, and /address with the one that was dialled.
func serve(loadFile string) error {
	listener, err := net.Listen("tcp", ":80")
	if err != nil {
		return err
	}
	log.Print("listening")
	return http.Serve(listener, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if load, _ := os.ReadFile(loadFile); string(load) == "1" {
			time.Sleep(busyDelay)
		}
		if r.URL.Path == "/address" {
			fmt.Fprintf(w, "served by %s\n", r.Context().Value(http.LocalAddrContextKey))
			return
		}
		size, _ := strconv.Atoi(strings.TrimPrefix(r.URL.Path, "/"))
		var err error
		for zeros := make([]byte, min(size, 1<<20)); size > 0 && err == nil; size -= len(zeros) {
			_, err = w.Write(zeros[:min(size, len(zeros))])
		}
	}))
}

func keep(address string, connections, size int, stall bool) error {
	for range connections {
		conn, err := net.Dial("tcp", address+":80")
		if err != nil {
			return err
		}
		defer conn.Close()
		if _, err := fmt.Fprintf(conn, "GET /%d HTTP/1.1\r\nHost: mirror\r\n\r\n", size); err != nil {
			return err
		}
		if !stall {
			go func() { _, _ = io.Copy(io.Discard, conn) }() // until the Close above
		}
	}
	log.Print("connected")
	time.Sleep(2 * time.Minute)
	return nil
}

func download(addresses []string, size, count int) error {
	var result struct {
		Seconds, Dialing float64
		Address          string
	}
	dialer := client.Dialer{Selector: &client.Selector{Server: "127.0.0.2", AllowPrivate: true}}
	dials := 0
	web := http.Client{Timeout: time.Minute, Transport: &http.Transport{
		DisableKeepAlives: true,
		DialContext: func(ctx context.Context, network, address string) (net.Conn, error) {
			if dials++; len(addresses) > 0 {
				address = addresses[dials%len(addresses)] + ":80"
			}
			start := time.Now()
			conn, err := dialer.DialContext(ctx, network, address)
			if dials == 1 {
				result.Dialing = time.Since(start).Seconds()
			}
			if err == nil {
				result.Address, _, err = net.SplitHostPort(conn.RemoteAddr().String())
			}
			return conn, err
		},
	}}
	start := time.Now()
	for range count {
		response, err := web.Get(fmt.Sprint("http://www.example.com/", size))
		if err != nil {
			return err
		}
		n, err := io.Copy(io.Discard, response.Body)
		if response.Body.Close(); err != nil {
			return err
		}
		if n != int64(size) {
			return fmt.Errorf("got %d of %d bytes", n, size)
		}
	}
	result.Seconds = time.Since(start).Seconds()
	return json.NewEncoder(os.Stdout).Encode(result)
}
