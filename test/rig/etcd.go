package rig

import (
	"io"
	"net"
	"sync"
	"sync/atomic"
)

// Etcd is a one-member etcd.
type Etcd struct {
	*Process
	Addr, URL string
	args      []string
}

// Etcd starts etcd, with "http" or "https" for its clients.
func (r *Rig) Etcd(scheme string, args ...string) *Etcd {
	e := &Etcd{Process: &Process{rig: r}, Addr: "127.0.0.1:" + r.Port()}
	peer := "http://127.0.0.1:" + r.Port()
	e.URL = scheme + "://" + e.Addr
	e.args = append(args, "--data-dir", "etcd", "--listen-client-urls", e.URL, "--advertise-client-urls", e.URL,
		"--listen-peer-urls", peer, "--initial-advertise-peer-urls", peer, "--initial-cluster", "default="+peer)
	e.Restart()
	return e
}

// Restart starts etcd again, after Stop or Crash.
func (e *Etcd) Restart() {
	e.Process = e.rig.Start("etcd", e.args...)
	e.AwaitLog("ready to serve client requests", 1)
}

// Link is a TCP relay that can be cut. A cut link drops what is sent and says
// nothing, as a partition does.
type Link struct {
	Addr string
	Cut  atomic.Bool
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
			running.Go(func() { l.relay(near, far) })
			running.Go(func() { l.relay(far, near) })
		}
	})
	return l
}

func (l *Link) relay(from, to net.Conn) {
	defer to.Close()
	for buffer := make([]byte, 32<<10); ; {
		n, err := from.Read(buffer)
		if l.Cut.Load() {
			_, _ = io.Copy(io.Discard, from)
			return
		}
		if _, writeErr := to.Write(buffer[:n]); err != nil || writeErr != nil {
			return
		}
	}
}
