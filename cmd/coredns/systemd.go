package main

import (
	"fmt"
	"log"
	"sync/atomic"

	"github.com/coredns/caddy"
	"github.com/coreos/go-systemd/v22/daemon"

	"github.com/coredns-dss/dss/internal/coredns"
)

// reportToSystemd says when the server answers, and returns what says how each reload ends. Without
// systemd it says nothing. The script behind `systemctl reload` reads these texts.
func reportToSystemd() func(coredns.Stage) {
	caddy.RegisterEventHook("systemd", func(event caddy.EventName, _ any) error {
		if event == caddy.InstanceStartupEvent {
			notify(daemon.SdNotifyReady)
		}
		return nil
	})
	var count atomic.Int64 // so that two outcomes in a row differ
	return func(stage coredns.Stage) {
		if stage == coredns.Begun {
			count.Add(1)
		}
		notify(fmt.Sprintf("STATUS=Reload %d %s", count.Load(), stages[stage]))
	}
}

var stages = [...]string{
	coredns.Begun:    "is under way",
	coredns.Failed:   "failed, so the last good Corefile is in use",
	coredns.HeldBack: "took the Corefile, but a zone keeps its last good version",
	coredns.Done:     "is done",
}

func notify(state string) {
	if _, err := daemon.SdNotify(false, state); err != nil {
		log.Printf("[WARNING] cannot tell systemd %q: %v", state, err)
	}
}
