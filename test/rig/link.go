package rig

import (
	"bytes"
	"io"
	"net"
	"sync"
	"sync/atomic"
	"time"
)

// Link is a TCP relay that can be cut. A cut link drops what is sent and says
// nothing, as a partition does.
type Link struct {
	Addr string
	Cut  atomic.Bool
	// LateFor makes the replies of a connection that has carried this text come two seconds late.
	LateFor atomic.Pointer[string]
}

// Link relays to an address.
func (r *Rig) Link(to string) *Link {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	r.Must(err)
	l := &Link{Addr: listener.Addr().String()}
	var running sync.WaitGroup
	r.Cleanup(func() {
		listener.Close()
		running.Wait() // the programs at both ends were started later, and have been stopped
	})
	running.Go(func() {
		for near, err := listener.Accept(); err == nil; near, err = listener.Accept() {
			far, err := net.Dial("tcp", to)
			if err != nil {
				near.Close()
				continue
			}
			isLate := new(atomic.Bool)
			running.Go(func() {
				l.relay(near, far, func(sent []byte) {
					text := l.LateFor.Load()
					isLate.CompareAndSwap(false, text != nil && bytes.Contains(sent, []byte(*text)))
				})
			})
			running.Go(func() {
				l.relay(far, near, func([]byte) {
					if isLate.Load() {
						time.Sleep(2 * time.Second)
					}
				})
			})
		}
	})
	return l
}

func (l *Link) relay(from, to net.Conn, before func([]byte)) {
	defer to.Close()
	for buffer := make([]byte, 32<<10); ; {
		n, err := from.Read(buffer)
		if l.Cut.Load() {
			_, _ = io.Copy(io.Discard, from)
			return
		}
		before(buffer[:n])
		if _, writeErr := to.Write(buffer[:n]); err != nil || writeErr != nil {
			return
		}
	}
}
