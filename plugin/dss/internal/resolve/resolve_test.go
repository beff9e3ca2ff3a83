package resolve

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/internal/lifecycle"
	"github.com/coredns-dss/dss/plugin/dss/internal/live"
)

func TestEachHostIsLookedUpAtItsOwnPaceWhateverTheOthersDo(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var mu sync.Mutex
		counts, last := map[string]int{}, map[string]string{}
		r := New(nil, func(host string, l live.Lookup) {
			mu.Lock()
			defer mu.Unlock()
			counts[host]++
			last[host] = fmt.Sprint(l[0].Addresses, l[0].Err, l[1].Addresses)
		})
		r.query = func(ctx context.Context, server, host string, qtype uint16) (*dns.Msg, error) {
			if server == "silent" || host == "silent." {
				lifecycle.Sleep(ctx, serverWait)
				return nil, errors.New("no answer")
			}
			m := new(dns.Msg).SetQuestion(host, qtype)
			line := map[string]string{"short.": "1 A 192.0.2.1", "minute.": "55 A 192.0.2.2", "long.": "99999 A 192.0.2.3", "loop.": "60 CNAME loop."}[host]
			if rr, _ := dns.NewRR(host + " " + line); line != "" {
				m.Answer = []dns.RR{rr}
			} else {
				m.Rcode = dns.RcodeNameError
			}
			return m, nil
		}
		r.Set([]string{"short.", "minute.", "long.", "loop.", "gone.", "silent."}, []string{"silent", "good"})
		time.Sleep(2 * time.Hour)
		r.Set(nil, nil)
		for host, want := range map[string]struct {
			count int
			last  string
		}{
			"short.": {480, "[192.0.2.1] <nil> []"}, "minute.": {120, "[192.0.2.2] <nil> []"}, "long.": {2, "[192.0.2.3] <nil> []"},
			"loop.": {482, "[] <nil> []"}, "gone.": {482, "[] it does not exist []"}, "silent.": {361, "[] no answer []"},
		} {
			if counts[host] != want.count || last[host] != want.last {
				t.Errorf("%s was looked up %d times, and gave %s", host, counts[host], last[host])
			}
		}
	})
}
