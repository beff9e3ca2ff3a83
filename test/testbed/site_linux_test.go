package testbed

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"github.com/coredns-dss/dss/test/rig"
)

const (
	nameServer = "10.0.0.53"
	apex       = "$ORIGIN example.com.\n$TTL 300\n@ SOA ns admin 1 3600 600 86400 300\n@ NS ns\nns A " + nameServer + "\n"
)

// startNameServer serves www with DSS, and plain with the same addresses and no DSS.
func (n *network) startNameServer(addresses []string, flags string) {
	zone := apex
	for _, address := range addresses {
		zone += fmt.Sprintf("plain A %s\nwww A %[1]s\n DSS %[1]s 0 0 255 4 5 TCP 80 500 20 2000 %s\n", address, flags)
	}
	n.Write("db", zone)
	n.Key("agent")
	host := n.host(map[string]float64{nameServer: 100})
	corefile := n.Write("Corefile", "example.com {\ntsig {\nsecrets keys.conf\n}\ndss db {\nagent agent 10.0.0.0/8\n}\n}\n")
	host.Start("coredns", "-conf", corefile).AwaitLog("CoreDNS-1", 1)
}

// startMirror returns the file that sets its load. All hosts share this
// machine's processors, so a busy one is slowed by a delay, not by real work.
func (n *network) startMirror(links map[string]float64, load string) string {
	host, file := n.host(links), fmt.Sprint("load", len(n.devices))
	n.Write(file, load)
	host.Start("host", "-serve", file).AwaitLog("listening", 1)
	args := []string{"--name", "www.example.com", "--key-file", "agent.key", "--server", nameServer, "--source", "file:" + file, "--smooth", "0", "--interval", "1s"}
	for address := range links {
		args = append(args, "--address", address)
	}
	host.Start("load-agent", args...).AwaitLog(": ok", 1)
	return file
}

// startUnbound gives a client a resolver with an empty cache, on 127.0.0.2.
func startUnbound(client *rig.Rig) *rig.Process {
	config := strings.Replace(rig.UnboundConfig(nameServer+":53", ""), "127.0.0.1@{PORT}", "127.0.0.2", 1)
	unbound := client.Start("unbound", "-d", "-c", client.Write("unbound.conf", config))
	unbound.AwaitLog("start of service", 1)
	return unbound
}

type download struct {
	Seconds, Dialing float64 // the first connection is part of both
	Address          string
}

// fetch downloads from the addresses in turn, or by DSS from a cold start if there are none.
func fetch(client *rig.Rig, size, files int, addresses ...string) (d download) {
	if len(addresses) == 0 {
		defer startUnbound(client).Stop()
	}
	out := client.Run("host", "-bytes", fmt.Sprint(size), "-files", fmt.Sprint(files), "-to", strings.Join(addresses, " "))
	client.Must(json.Unmarshal([]byte(out), &d))
	return d
}

func medianOfThree(measure func() float64) float64 {
	return slices.Sorted(slices.Values([]float64{measure(), measure(), measure()}))[1]
}

func mean(values []float64) (m float64) {
	for _, value := range values {
		m += value / float64(len(values))
	}
	return m
}
