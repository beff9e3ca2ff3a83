package testbed

import (
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/coredns-dss/dss/test/rig"
)

var loadLine = regexp.MustCompile(`(?m)^LOAD (\d+)$`)

// TestANewAgentTellsAFullLinkFromItsSockets has links that the mirror cannot see.
func TestANewAgentTellsAFullLinkFromItsSockets(t *testing.T) {
	const endless = "-bytes 100000000000 "
	idlers := []string{endless + "-connections 20 -stall", "-bytes 1000 -connections 20"}
	for name, c := range map[string]struct {
		link, line      float64
		clients         []string
		lowest, highest int
	}{
		"twenty clients fill it":         {40, 1000, []string{endless + "-connections 20"}, 216, 255},
		"one fast client fills it":       {300, 1000, []string{endless + "-connections 1"}, 1, 128},
		"two slow clients":               {300, 4, []string{endless + "-connections 2"}, 1, 128},
		"two slow clients beside idlers": {300, 4, append(idlers, endless+"-connections 2"), 1, 128},
		"only idlers":                    {40, 1000, idlers, 0, 0},
	} {
		for _, congestionControl := range congestionControls(t) {
			t.Run(name+" under "+congestionControl, func(t *testing.T) {
				n := networkOf(rig.New(t))
				n.isFast = true
				mirror := n.host(map[string]float64{mirrorAddress(0): c.link})
				useCongestionControl(mirror, congestionControl)
				mirror.Start("host", "-serve", "idle").AwaitLog("listening", 1)
				for i, flags := range c.clients {
					line := c.line
					if slices.Contains(idlers, flags) {
						line = 1000
					}
					client := n.host(map[string]float64{clientAddress(0, i): line})
					client.Start("host", append(strings.Fields(flags), "-to", mirrorAddress(0))...).AwaitLog("connected", 1)
				}
				agent := mirror.Start("load-agent", "--dry-run", "--source", "link:80", "--interval", "2s", "--smooth", "0")
				agent.AwaitLog("LOAD", 5)
				load := medianLoad(agent.Log())
				t.Logf("LOAD %d\n%s", load, agent.Log())
				if load < c.lowest || load > c.highest {
					t.Errorf("want a LOAD from %d to %d", c.lowest, c.highest)
				}
			})
		}
	}
}

func medianLoad(log string) int {
	var loads []int
	for _, match := range loadLine.FindAllStringSubmatch(log, -1) {
		load, _ := strconv.Atoi(match[1])
		loads = append(loads, load)
	}
	slices.Sort(loads)
	return loads[len(loads)/2]
}

// congestionControls leaves out BBR where the kernel lacks it.
func congestionControls(t *testing.T) []string {
	available, err := os.ReadFile("/proc/sys/net/ipv4/tcp_available_congestion_control")
	if err != nil {
		t.Fatal(err)
	}
	return slices.DeleteFunc([]string{"cubic", "bbr"}, func(name string) bool { return name == "bbr" && !strings.Contains(string(available), name) })
}
