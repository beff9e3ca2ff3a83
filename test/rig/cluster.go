package rig

import (
	"bytes"
	"fmt"
	"net"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"time"
)

// Cluster is three members of etcd, which reach each other through relays.
type Cluster struct {
	Members [3]*Etcd
	// Isolated cuts a member off from the others. It still takes clients.
	Isolated [3]atomic.Bool

	rig     *Rig
	peers   [3]string // the relays' URLs
	running sync.WaitGroup
}

// Cluster starts the three members.
func (r *Rig) Cluster() *Cluster {
	c := &Cluster{rig: r}
	r.Cleanup(c.running.Wait)
	var listening [3]string
	var relays [3]net.Listener
	for i := range c.Members {
		var err error
		relays[i], err = net.Listen("tcp", "127.0.0.1:"+r.Port())
		r.Must(err)
		r.Cleanup(func() { relays[i].Close() })
		c.peers[i] = "http://" + relays[i].Addr().String()
		listening[i] = "127.0.0.1:" + r.Port()
	}
	for i := range c.Members {
		c.running.Go(func() { c.relayTo(i, relays[i], listening[i]) })
		e := &Etcd{Process: &Process{rig: r}, Addr: "127.0.0.1:" + r.Port()}
		e.URL = "http://" + e.Addr
		e.args = append(c.identity(i), "--listen-client-urls", e.URL, "--advertise-client-urls", e.URL, "--listen-peer-urls", "http://"+listening[i])
		c.Members[i] = e
	}
	c.start()
	return c
}

func (c *Cluster) identity(i int) []string {
	name := fmt.Sprint("e", i)
	return []string{
		"--name", name, "--data-dir", name, "--initial-advertise-peer-urls", c.peers[i],
		"--initial-cluster", fmt.Sprintf("e0=%s,e1=%s,e2=%s", c.peers[0], c.peers[1], c.peers[2]),
	}
}

func (c *Cluster) start() {
	for _, e := range c.Members {
		e.Launch()
	}
	for _, e := range c.Members {
		e.AwaitReady()
	}
}

// Leader returns the index of the leader.
func (c *Cluster) Leader() (leader int) {
	c.rig.Until("led", func() bool {
		for leader = range c.Members {
			if strings.Contains(c.rig.Get(c.Members[leader].URL+"/metrics"), "\netcd_server_is_leader 1") {
				return true
			}
		}
		return false
	})
	return leader
}

// Snapshot saves the cluster's state for Restore.
func (c *Cluster) Snapshot() {
	c.rig.Run("etcdctl", "--endpoints", c.Members[0].URL, "snapshot", "save", "snapshot")
}

// Restore ends all members, and starts them from the snapshot.
func (c *Cluster) Restore() {
	for i, e := range c.Members {
		e.Crash()
		c.rig.Must(os.RemoveAll(c.rig.Path(fmt.Sprint("e", i))))
		c.rig.Run("etcdctl", append([]string{"snapshot", "restore", "snapshot"}, c.identity(i)...)...)
	}
	c.start()
}

// relayTo tells who is calling by the header in which a member names itself.
func (c *Cluster) relayTo(member int, relay net.Listener, address string) {
	for near, err := relay.Accept(); err == nil; near, err = relay.Accept() {
		far, err := net.Dial("tcp", address)
		if err != nil {
			near.Close()
			continue
		}
		var caller atomic.Int32
		caller.Store(int32(member))
		hold := func(data []byte) {
			for i, url := range c.peers {
				if bytes.Contains(data, []byte("X-Peerurls: "+url)) {
					caller.Store(int32(i))
				}
			}
			for (c.Isolated[member].Load() || c.Isolated[caller.Load()].Load()) && c.rig.Context().Err() == nil {
				time.Sleep(10 * time.Millisecond)
			}
		}
		c.running.Go(func() { new(Link).relay(near, far, hold) })
		c.running.Go(func() { new(Link).relay(far, near, hold) })
	}
}
