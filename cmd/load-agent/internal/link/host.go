package link

import (
	"fmt"
	"net"
	"net/netip"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	gopsutil "github.com/shirou/gopsutil/v3/net"

	"github.com/coredns-dss/dss/cmd/load-agent/internal/sockets"
)

// host tells of the network interfaces, by name.
type host interface {
	interfaceOf(local, remote netip.Addr) (string, error)
	// sent returns the bytes that each has sent.
	sent() (map[string]uint64, error)
	// speed returns the rate that one states, or 0.
	speed(name string) float64
}

type thisHost struct{}

func (thisHost) interfaceOf(local, remote netip.Addr) (string, error) {
	index, err := sockets.InterfaceOf(local, remote)
	if err != nil {
		return "", err
	}
	found, err := net.InterfaceByIndex(index)
	if err != nil {
		return "", err
	}
	return found.Name, nil
}

func (thisHost) sent() (map[string]uint64, error) {
	counters, err := gopsutil.IOCounters(true)
	if err != nil {
		return nil, fmt.Errorf("cannot read the interfaces' counters: %w", err)
	}
	sent := map[string]uint64{}
	for _, c := range counters {
		sent[c.Name] = c.BytesSent
	}
	return sent, nil
}

func (thisHost) speed(name string) float64 {
	text, _ := os.ReadFile(filepath.Join("/sys/class/net", name, "speed")) // many virtual interfaces have none, or -1
	megabits, _ := strconv.ParseUint(strings.TrimSpace(string(text)), 10, 31)
	return 1e6 * float64(megabits)
}
