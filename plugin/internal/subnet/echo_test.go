package subnet

import (
	"context"
	"fmt"
	"testing"

	"github.com/coredns/coredns/plugin"
	"github.com/coredns/coredns/plugin/pkg/dnstest"
	"github.com/coredns/coredns/plugin/test"
	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/internal/ecs"
	"github.com/coredns-dss/dss/test/rig"
)

func TestTheReplyHasTheNarrowestScopeThatWasChosen(t *testing.T) {
	for _, one := range []struct {
		subnet string
		chosen []int
		want   string
	}{
		{"192.0.2.0/24", nil, "192.0.2.0/24/0"},
		{"192.0.2.0/24", []int{ecs.NoScope}, "192.0.2.0/24/0"},
		{"192.0.2.0/24", []int{20, 16}, "192.0.2.0/24/20"},
		{"192.0.2.0/24", []int{48}, "192.0.2.0/24/32"},
		{"0.0.0.0/0", []int{20}, "0.0.0.0/0/0"},
		{"2001:db8::/48", []int{56}, "[2001:db8::]/48/56"},
		{"192.0.2.1/24", nil, "FORMERR"},
	} {
		next := plugin.HandlerFunc(func(ctx context.Context, w dns.ResponseWriter, r *dns.Msg) (int, error) {
			for _, scope := range one.chosen {
				Chosen(ctx, scope)
			}
			return dns.RcodeSuccess, w.WriteMsg(new(dns.Msg).SetReply(r))
		})
		sent := dnstest.NewRecorder(new(test.ResponseWriter))
		code, _ := (&echo{next: next, zones: origins{"test.": true}}).ServeDNS(t.Context(), sent, rig.SubnetQuery("www.test.", dns.TypeA, one.subnet))
		got := dns.RcodeToString[code]
		if sent.Msg != nil {
			option, _ := ecs.Find(sent.Msg)
			got = fmt.Sprint(option)
		}
		if got != one.want {
			t.Errorf("%s and %v gave %s", one.subnet, one.chosen, got)
		}
	}
}
