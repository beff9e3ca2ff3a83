package socket

import (
	"strings"
	"testing"

	"github.com/coredns/coredns/core/dnsserver"

	"github.com/coredns-dss/dss/internal/coredns"
)

func TestSomeAddressesCanHaveNoSocketOfOurs(t *testing.T) {
	on := func(port string) []coredns.Site { return []coredns.Site{{Config: &dnsserver.Config{Port: port}}} }
	servers := map[string][]coredns.Site{
		"dns://0.0.0.0:53": on("53"), "dns://[::]:53": on("53"), "dns://127.0.0.1:53": on("53"), "dns://:54": on("54"), "dns://:0": on("0"),
	}
	for name, want := range map[string]string{
		"dns://0.0.0.0:53": "it is one socket to the kernel with dns://[::]:53", "dns://127.0.0.1:53": "", "dns://:54": "", "dns://:0": "it needs a fixed port",
	} {
		if got, _, _ := strings.Cut(Obstacle(name, servers), ";"); got != want {
			t.Errorf("%s: got %q, want %q", name, got, want)
		}
	}
}
