package main

import (
	"fmt"
	"log"
	"slices"
	"sync/atomic"

	"github.com/coredns/caddy"
	"github.com/coreos/go-systemd/v22/daemon"

	"github.com/coredns-dss/dss/internal/heldback"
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
	var isReloading atomic.Bool // it also shuts down when the process ends
	begin := func() error {
		heldback.Take()
		isReloading.Store(true)
		r.count.Add(1)
		r.tell("is under way")
		return nil
	}
	fail := func() error {
		isReloading.Store(false)
		r.tell("failed, so the last good Corefile is in use")
		return nil
	}
	finish := func() error {
		switch {
		case !isReloading.Swap(false):
		case heldback.Take():
			r.tell("took the Corefile, but a zone keeps its last good version")
		default:
			r.tell("is done")
		}
		return nil
	}
	instance.OnRestart = slices.Insert(instance.OnRestart, 0, begin)
	instance.OnRestartFailed = append(instance.OnRestartFailed, fail)
	instance.OnShutdown = append(instance.OnShutdown, finish)
}

func (r *reloads) tell(outcome string) {
	notify(fmt.Sprintf("STATUS=Reload %d %s", r.count.Load(), outcome))
}

func notify(state string) {
	if _, err := daemon.SdNotify(false, state); err != nil {
		log.Printf("[WARNING] cannot tell systemd %q: %v", state, err)
	}
}
