package coredns

import (
	"fmt"
	"sync/atomic"
	"testing"

	"github.com/coredns/caddy"
	"github.com/coredns/coredns/core/dnsserver"
	"github.com/miekg/dns"
)

func TestAServerHasOneUDPDecoratorWhichWeShareWithOtherPlugins(t *testing.T) {
	var ours, theirs atomic.Int32
	counting := func(calls *atomic.Int32) Serving {
		return func(*dnsserver.Server) dns.DecorateWriter {
			calls.Add(1)
			return nil
		}
	}
	c := newCoreDNS(t, func(c *caddy.Controller) {
		if c.ServerBlockIndex == 0 {
			Blocks(c)[1].UDPDecorateWriterFunc = counting(&theirs)
			OnServe(c, counting(&ours))
			OnServe(c, counting(&ours))
		}
	}, saysAlways("x"))
	c.Must(c.Start(block("a") + block("b") + block("c")))
	c.Equal(fmt.Sprint(ours.Load(), theirs.Load()), "2 1")
}
