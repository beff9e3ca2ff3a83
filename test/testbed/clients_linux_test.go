package testbed

import (
	"encoding/json"
	"strings"
	"time"

	"github.com/coredns-dss/dss/test/rig"
	"github.com/coredns-dss/dss/test/testbed/crowd"
)

// startClients returns a function that waits for their end, and reads what they have printed.
func startClients[Line crowd.Download | crowd.Poll, Config crowd.Config | crowd.Poller](host *rig.Rig, flag string, config Config, end time.Time) func() []Line {
	text, err := json.Marshal(config)
	host.Must(err)
	p := host.Start("host", flag, string(text))
	return func() (lines []Line) {
		time.Sleep(time.Until(end))
		host.Until("done", p.Ended)
		for text := range strings.Lines(p.Log()) {
			var line Line
			host.Must(json.Unmarshal([]byte(text), &line))
			lines = append(lines, line)
		}
		return lines
	}
}

func startPoller(host *rig.Rig, poller crowd.Poller) func() []crowd.Poll {
	return startClients[crowd.Poll](host, "-poll", poller, poller.Until)
}

func startCrowd(host *rig.Rig, config crowd.Config) func() []crowd.Download {
	return startClients[crowd.Download](host, "-crowd", config, config.End())
}
