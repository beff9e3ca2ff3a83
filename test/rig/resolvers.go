package rig

import (
	"fmt"
	"net/netip"
	"os"
	"strings"
)

// Resolver names a stock resolver.
type Resolver string

// The resolvers.
const (
	UnboundResolver  Resolver = "Unbound"
	BINDResolver     Resolver = "BIND"
	PowerDNSResolver Resolver = "PowerDNS"
)

// Resolvers are all of them.
var Resolvers = []Resolver{UnboundResolver, BINDResolver, PowerDNSResolver}

// StartResolver starts one that asks some servers for [Zone], and whose root is on
// loopback. It sends no subnet unless the extra line of its configuration says so.
func (r *Rig) StartResolver(kind Resolver, listen netip.AddrPort, servers []netip.AddrPort, extra string) *Process {
	r.Helper()
	name := fmt.Sprint(kind, ".", listen)
	dir := r.Path(name)
	r.Must(os.MkdirAll(dir, 0o700))
	each := func(format string) (text string) {
		for _, server := range servers {
			text += fmt.Sprintf(format, server.Addr(), server.Port())
		}
		return text
	}

	var p *Process
	switch kind {
	case UnboundResolver:
		config := UnboundConfig(servers[0].String(), "access-control: 0.0.0.0/0 allow\n\t"+extra) + each("\tstub-addr: %s@%d\n")
		config = strings.Replace(config, "127.0.0.1@{PORT}", fmt.Sprint(listen.Addr(), "@", listen.Port()), 1)
		p = r.Start("unbound", "-d", "-c", r.Write(name+"/unbound.conf", config))
		p.AwaitLog("start of service", 1)
	case BINDResolver:
		zone := fmt.Sprintf(`zone %q { type forward; forward only; forwarders { %s }; };`, Zone, each("%s port %d; "))
		config := strings.ReplaceAll(r.bindConfig(listen, "allow-recursion { any; }; "+extra, zone), "{DIR}", dir)
		p = r.Start("named", "-g", "-n", "1", "-c", r.Write(name+"/named.conf", config))
		p.AwaitLog("running\n", 1)
	case PowerDNSResolver:
		r.Write(name+"/recursor.conf", fmt.Sprintf(powerDNSConfig, listen, r.rootHints(), Zone, strings.TrimSuffix(each("%s:%d;"), ";"), extra))
		p = r.Start("pdns_recursor", "--config-dir="+dir, "--socket-dir="+r.socketDir())
		p.AwaitLog("Enabled multiplexer", 1)
	}
	return p
}

const powerDNSConfig = `local-address=%s
allow-from=0.0.0.0/0, ::/0
hint-file=%s
forward-zones=%s=%s
dont-query=
dnssec=off
security-poll-suffix=
disable-syslog=yes
%s
`

// socketDir has a path short enough for a Unix socket.
func (r *Rig) socketDir() string {
	dir, err := os.MkdirTemp("", "dss")
	r.Must(err)
	r.Cleanup(func() { _ = os.RemoveAll(dir) })
	return dir
}
