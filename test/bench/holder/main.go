// Command holder keeps one end of many loopback connections open. It takes
// several processes to stay under a limit on open files.
package main

import (
	"flag"
	"log"
	"net"
	"time"

	"github.com/coredns/coredns/plugin/pkg/reuseport"
)

func main() {
	address := flag.String("at", "", "the loopback address to listen on, or to connect to")
	first := flag.Int("first", 0, "number of the first /24 of 127.0.0.0/8 to connect from")
	count := flag.Int("count", 0, "connections to make; with none, listen")
	flag.Parse()
	var held []net.Conn
	if *count == 0 {
		listener, err := reuseport.Listen("tcp", *address)
		if err != nil {
			log.Fatal(err)
		}
		log.Print("ready")
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			held = append(held, conn)
		}
		log.Fatalf("accepting failed after %d", len(held))
	}
	for i := *first; i < *first+*count; i++ {
		dialer := net.Dialer{LocalAddr: &net.TCPAddr{IP: net.IPv4(127, byte(i>>8), byte(i), 1)}}
		conn, err := dialer.Dial("tcp", *address)
		if err != nil {
			log.Fatal(err)
		}
		held = append(held, conn)
	}
	log.Print("ready")
	time.Sleep(time.Hour)
	log.Printf("held %d", len(held))
}
