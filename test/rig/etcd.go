package rig

// Etcd is a member of an etcd cluster.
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
	e.Launch()
	e.AwaitReady()
}

// Launch is Restart without the wait, for a member that needs others.
func (e *Etcd) Launch() { e.Process = e.rig.Start("etcd", e.args...) }

// AwaitReady waits until the member has found a quorum.
func (e *Etcd) AwaitReady() { e.AwaitLog("ready to serve client requests", 1) }
