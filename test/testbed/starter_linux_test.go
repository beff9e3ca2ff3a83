package testbed

import (
	"fmt"
	"os"
	"slices"

	"github.com/coredns-dss/dss/internal/durable"
	"github.com/coredns-dss/dss/test/rig"
)

// initSite has `dssctl init` write the files for mirrors m0, m1 and so on, in these cities.
func (n *network) initSite(cities []city, more ...string) {
	args := []string{"init", "example.com", "www", "--port", "80"}
	for _, server := range n.nameServers {
		args = append(args, "--ns", server)
	}
	for i, c := range cities {
		args = append(args, fmt.Sprintf("m%d=%s@%g,%g", i, mirrorAddress(i), c.latitude, c.longitude))
	}
	n.Run("dssctl", slices.Concat(args, more)...)
}

// startFromInit runs one of the name servers that init has written the files for, without any state.
func startFromInit(host *rig.Rig, address string) *rig.Process {
	state := host.Path("state" + address)
	host.Must(os.RemoveAll(state))
	host.Must(os.Mkdir(state, 0o700))
	server := host.With(durable.DirectoryVariable + "=" + state).Start("coredns")
	server.AwaitLog("CoreDNS-1", 1)
	return server
}
