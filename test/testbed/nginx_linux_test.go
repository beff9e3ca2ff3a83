package testbed

import (
	"fmt"
	"os"
	"path/filepath"

	"github.com/coredns-dss/dss/test/rig"
)

// nginxConfig answers every path with one file, of which clients ask for a range.
const nginxConfig = `user root; daemon off; master_process off; pid nginx%d.pid; error_log stderr notice;
events { worker_connections 4096; }
http {
	access_log off; sendfile on; root .;
	client_body_temp_path tmp; proxy_temp_path tmp; fastcgi_temp_path tmp; uwsgi_temp_path tmp; scgi_temp_path tmp;
	server { listen 80 backlog=4096; location / { try_files /zeros =404; } }
}
`

// startNginx makes a mirror with a link of some Mbit/s, and a processor of its own.
func (n *network) startNginx(mirror int, megabits float64, congestionControl string) *rig.Rig {
	n.Must(os.Truncate(n.Write("zeros", ""), largestFile))
	host := n.host(map[string]float64{mirrorAddress(mirror): megabits})
	useCongestionControl(host, congestionControl)
	// Bursts of up to 64 KB at any round trip take far less of the testbed's processors.
	host.Run("sysctl", "-w", "net.ipv4.tcp_tso_rtt_log=20")
	host = n.withOwnProcessor(host)
	config := n.Write(fmt.Sprintf("nginx%d.conf", mirror), fmt.Sprintf(nginxConfig, mirror))
	host.Start("nginx", "-p", ".", "-c", config).AwaitLog("nginx/", 1)
	return host
}

// withOwnProcessor puts a host's programs in a control group with a limit of one core, against which an
// agent measures. It would otherwise report the work of the whole testbed.
func (n *network) withOwnProcessor(host *rig.Rig) *rig.Rig {
	namespace := namespaceOf(host)
	groups := []string{filepath.Join("/sys/fs/cgroup", namespace)}
	limit := "cpu.max"
	if _, err := os.Stat("/sys/fs/cgroup/cpuacct"); err == nil {
		groups = []string{filepath.Join("/sys/fs/cgroup/cpu", namespace), filepath.Join("/sys/fs/cgroup/cpuacct", namespace)}
		limit = "cpu.cfs_quota_us"
	}
	join := ""
	for _, group := range groups {
		n.Must(os.MkdirAll(group, 0o755))
		n.Cleanup(func() { _ = os.Remove(group) }) // the two may be one
		join += fmt.Sprintf("echo $$ >%s/cgroup.procs; ", group)
	}
	n.Must(os.WriteFile(filepath.Join(groups[0], limit), []byte("100000"), 0))
	// Unlike ip netns exec, nsenter leaves the groups mounted.
	return n.Under("sh", "-ec", join+`exec "$@"`, "-", "nsenter", "--net=/run/netns/"+namespace)
}

func namespaceOf(host *rig.Rig) string { return host.Prefix[3] }

// useCongestionControl sets it on the route, since a namespace may not make every kind its default.
func useCongestionControl(host *rig.Rig, name string) {
	host.Run("ip", "route", "change", "10.0.0.0/8", "dev", deviceName, "congctl", name)
}
