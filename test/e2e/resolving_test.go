package e2e

import (
	"strings"
	"testing"

	"github.com/coredns-dss/dss/test/rig"
)

// The first server has the zone, and the second drops queries for DSS. 127.0.0.9 is silent.
const resolvingCorefile = `example.com:53 {
	bind 127.0.0.1 127.0.0.2
	view drops {
		expr server_ip() == '127.0.0.2' && type() == 'TYPE65363'
	}
	erratic {
		drop 1
	}
}
example.com:53 {
	bind 127.0.0.1 127.0.0.2
	dss db
}
broken.test:53 {
	bind 127.0.0.1
	template ANY ANY {
		rcode SERVFAIL
	}
}
`

func TestTheDialerResolvesAsNetDialerDoes(t *testing.T) {
	const first, dead = "nameserver 127.0.0.1\n", "nameserver 127.0.0.9\n"
	// Of www's mirrors, net.Dialer takes the first, and ours the second.
	const both = "plain.example.com 127.0.0.7 127.0.0.7, www.example.com 127.0.0.1 127.0.0.2"
	const short = "plain 127.0.0.7 127.0.0.7, www 127.0.0.1 127.0.0.2"
	for name, c := range map[string]struct{ conf, flags, want string }{
		"one server":         {first, "", both + ", none.example.com none none, listed.example.com 127.0.0.8 127.0.0.8"},
		"dead first server":  {dead + first + "options timeout:1", "-timeout 1900ms", both},
		"refusing first":     {"nameserver 127.0.0.3\n" + first, "", both},
		"search dot":         {first + "search .\noptions edns0 trust-ad", "", both},
		"dot and a suffix":   {first + "search . example.com", "", short},
		"failing suffix":     {first + "search broken.test example.com", "", short},
		"ndots":              {first + "search x.example.com example.com\noptions ndots:5", "", "plain 127.0.0.7 127.0.0.7, www 127.0.0.6 127.0.0.6, " + both},
		"TCP only":           {first + "options use-vc", "", both},
		"one at a time":      {first + "options single-request attempts:1", "", both},
		"a resolver in Base": {dead, "-resolver 127.0.0.1:53", both},
		"DSS is dropped":     {"nameserver 127.0.0.2\n", "", "plain.example.com 127.0.0.7 127.0.0.7, www.example.com 127.0.0.1 127.0.0.1"},
		"probes are dropped": {first, "-timeout 1s", "unprobed.example.com 127.0.0.1 127.0.0.1 late"},
	} {
		t.Run(name, func(t *testing.T) {
			r := rig.New(t)
			r.Write("db", apex+mirrors("www", "8080", 200, 0)+"plain A 127.0.0.7\nwww.x A 127.0.0.6\n"+mirrors("listed", "8080", 0)+
				"unprobed A 127.0.0.1\n DSS 127.0.0.1 0 0 0 1 0 TCP 9 5000 0 5000 0\n")
			r.Write("Corefile", resolvingCorefile)
			r.Write("resolv.conf", c.conf+"\n")
			r.Write("hosts", "127.0.0.8 listed.example.com\n")
			var names []string
			for outcome := range strings.SplitSeq(c.want, ", ") {
				names = append(names, strings.Fields(outcome)[0])
			}
			const drop = `nft "add table inet t; add chain inet t i { type filter hook input priority 0; }; add rule inet t i ip daddr 127.0.0.9 drop; add rule inet t i tcp dport 9 drop"`
			r.Program("nft")
			dialAll := func() string {
				result := r.Isolated(drop).Try("unshare", "--mount", "sh", "-c", "mount --bind resolv.conf /etc/resolv.conf && mount --bind hosts /etc/hosts || exit\n"+
					r.Program("coredns")+" >log & server=$!\n"+awaitStart+r.Program("dial")+" "+c.flags+" "+strings.Join(names, " ")+"; kill $server")
				t.Log(result.Stderr)
				return strings.ReplaceAll(strings.TrimSpace(result.Stdout), "\n", ", ")
			}
			// On a busy machine the records can miss their 30 ms, and a first dial is then rightly
			// the plain one. Only that outcome gets another cold start.
			got := dialAll()
			for try := 0; try < 3 && got != c.want && got == strings.ReplaceAll(c.want, "127.0.0.2", "127.0.0.1"); try++ {
				got = dialAll()
			}
			r.Equal(got, c.want)
		})
	}
}

func TestDssctlUsesTheSearchList(t *testing.T) {
	r := rig.New(t)
	r.Write("db", apex+mirrors("www", "8080", 77))
	r.Write("Corefile", resolvingCorefile)
	r.Write("resolv.conf", "nameserver 127.0.0.1\nsearch . broken.test example.com\n")
	out := r.Isolated().Run("unshare", "--mount", "sh", "-c", "mount --bind resolv.conf /etc/resolv.conf || exit\n"+r.Program("coredns")+" >log & server=$!\n"+awaitStart+
		"for verb in lookup select; do "+r.Program("dssctl")+" $verb www --json; done; kill $server")
	if strings.Count(out, `"load":77`) != 2 {
		t.Errorf("got %s", out)
	}
}
