package main

import (
	"fmt"
	"log"
	"slices"
	"sync/atomic"

	"github.com/coredns/caddy"
	"github.com/coreos/go-systemd/v22/daemon"
)

// reportToSystemd says when the server answers, and how each reload ends. Without
// systemd it says nothing. The script behind `systemctl reload` reads these texts.
func reportToSystemd() {
	caddy.RegisterEventHook("systemd", func(event caddy.EventName, _ any) error {
		if event == caddy.InstanceStartupEvent {
			notify(daemon.SdNotifyReady)
		}
		return nil
	})
	// This runs for each instance whatever its Corefile has, and after every plugin's setup.
	var r reloads
	caddy.RegisterParsingCallback("dns", directives[len(directives)-1], func(caddy.Context) error {
		instances := caddy.Instances()
		r.follow(instances[len(instances)-1])
		return nil
	})
}

// reloads numbers them, so that two outcomes in a row differ.
type reloads struct{ count atomic.Int64 }

func (r *reloads) follow(instance *caddy.Instance) {
	var isReloading atomic.Bool
	end := func(outcome string) func() error {
		return func() error {
			if isReloading.Swap(false) {
				notify(fmt.Sprintf("STATUS=Reload %d %s", r.count.Load(), outcome))
			}
			return nil
		}
	}
	begin := func() error {
		isReloading.Store(true)
		notify(fmt.Sprintf("STATUS=Reload %d is under way", r.count.Add(1)))
		return nil
	}
	instance.OnRestart = slices.Insert(instance.OnRestart, 0, begin)
	instance.OnRestartFailed = append(instance.OnRestartFailed, end("failed, so the last good Corefile is in use"))
	instance.OnShutdown = append(instance.OnShutdown, end("is done"))
}

func notify(state string) {
	if _, err := daemon.SdNotify(false, state); err != nil {
		log.Printf("[WARNING] cannot tell systemd %q: %v", state, err)
	}
}
