package socket

import (
	"fmt"
	"runtime"
	"slices"
	"strings"

	"github.com/coredns-dss/dss/internal/coredns"
)

// Obstacle says why a server can have no socket of ours beside its own, or returns "".
// It takes the sites of all servers.
func Obstacle(name string, servers map[string][]coredns.Site) string {
	if runtime.GOOS != "linux" {
		return "it needs Linux"
	}
	for _, site := range servers[name] {
		if site.Port == "0" {
			return "it needs a fixed port"
		}
		if site.ProxyProtoConnPolicy != nil {
			return "it cannot work beside proxyproto, in the block of " + site.Zone
		}
	}
	port := name[strings.LastIndexByte(name, ':'):]
	wildcards := []string{"dns://" + port, "dns://0.0.0.0" + port, "dns://[::]" + port}
	for _, other := range wildcards {
		if other != name && servers[other] != nil && slices.Contains(wildcards, name) {
			return fmt.Sprintf("it is one socket to the kernel with %s; bind to one of them, which takes both IPv4 and IPv6", other)
		}
	}
	return ""
}
