package bench

import (
	"fmt"
	"math/rand/v2"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/plugin/pkg/record"
)

// BenchmarkPoolChurn has 200 addresses join, stop and fall silent at random, for ten minutes.
func BenchmarkPoolChurn(b *testing.B) {
	const mirrors, lease = 200, 5 * time.Second
	r, core := newRig(b)
	r.Write("db", apex+"m0 DSS 127.0.1.0/24 0 0 0 2 5 TCP 80 500 5 1000 0\n")
	server, key := core.CoreDNS(block(tsig, liveDSS("db", "steer 2", "status "+r.Port()))), agentKey(r)
	random := rand.New(rand.NewPCG(1, 2))
	fmt.Println()
	for minute := 1; minute <= 10; minute++ {
		for end := time.Now().Add(time.Minute); time.Now().Before(end); time.Sleep(20 * time.Millisecond) {
			address := fmt.Sprint("127.0.1.", random.IntN(mirrors))
			if random.IntN(4) == 0 {
				r.Must(server.Report(key, m0, address, 0, record.Down, time.Second))
			} else {
				r.Must(server.Report(key, m0, address, uint8(random.IntN(256)), 0, lease))
			}
			if len(server.Ask(m0, dns.TypeA).Answer) == 0 {
				b.Fatal("the name went empty")
			}
		}
		state, err := os.Stat(r.Path("db.state"))
		r.Must(err)
		fmt.Printf("minute %2d: %d joins, resident %.1f MB, state file %d KiB\n",
			minute, strings.Count(server.Log(), "joined the pool"), megabytes(server.Pid, "VmRSS"), state.Size()>>10)
	}
}
