package rig

import (
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"time"
)

func (r *Rig) command(name string, args []string) *exec.Cmd {
	line := slices.Concat(r.Prefix, []string{r.Program(name)}, args)
	cmd := exec.Command(line[0], line[1:]...)
	// Without this, each run of a binary with the race detector ends in a second's sleep.
	cmd.Dir, cmd.Env = r.Dir, slices.Concat(os.Environ(), []string{"GORACE=atexit_sleep_ms=0"}, r.Env)
	return cmd
}

// Result is how a command ended.
type Result struct {
	Stdout, Stderr string
	Status         int
}

// Try runs a command to its end.
func (r *Rig) Try(name string, args ...string) Result {
	r.Helper()
	var stdout, stderr strings.Builder
	cmd := r.command(name, args)
	cmd.Stdout, cmd.Stderr = &stdout, &stderr
	r.Must(cmd.Start())
	defer time.AfterFunc(4*patience, func() { _ = cmd.Process.Kill() }).Stop()
	_ = cmd.Wait() // the status tells
	return Result{stdout.String(), stderr.String(), cmd.ProcessState.ExitCode()}
}

// Run runs a command that must succeed, and returns its output.
func (r *Rig) Run(name string, args ...string) string {
	r.Helper()
	result := r.Try(name, args...)
	if result.Status != 0 {
		r.Fatalf("%s %v: %+v", name, args, result)
	}
	return result.Stdout
}

// Fails runs a command that must end with a status and a message.
func (r *Rig) Fails(status int, message, name string, args ...string) {
	r.Helper()
	if result := r.Try(name, args...); result.Status != status || !strings.Contains(result.Stdout+result.Stderr, message) {
		r.Errorf("%s %v: want status %d and %q, got %+v", name, args, status, message, result)
	}
}

// Process is a program in the background. It is stopped when the test ends.
type Process struct {
	*os.Process
	rig     *Rig
	logPath string
	done    chan struct{}
}

// Start starts a program.
func (r *Rig) Start(name string, args ...string) *Process {
	r.Helper()
	cmd := r.command(name, args)
	log, err := os.CreateTemp(r.Dir, filepath.Base(name)+"*.log")
	r.Must(err)
	defer log.Close()
	cmd.Stdout, cmd.Stderr = log, log
	r.Must(cmd.Start())
	p := &Process{cmd.Process, r, log.Name(), make(chan struct{})}
	go func() {
		defer close(p.done)
		_ = cmd.Wait()
	}()
	r.Cleanup(func() {
		p.Stop()
		text := p.Log()
		if strings.Contains(text, "DATA RACE") || strings.Contains(text, "panic") {
			r.Errorf("%s raced or panicked:\n%.6000s", name, text)
		} else if r.Failed() {
			r.Logf("log of %s:\n%s", name, text[max(0, len(text)-2000):])
		}
	})
	return p
}

// Log returns what the program has printed.
func (p *Process) Log() string { return p.rig.Read(filepath.Base(p.logPath)) }

// AwaitLog waits until the program has printed a text so many times.
func (p *Process) AwaitLog(text string, times int) {
	p.rig.Helper()
	p.rig.Until("logged "+text, func() bool {
		ended := p.Ended()
		found := strings.Count(p.Log(), text) >= times
		if ended && !found {
			p.rig.Fatalf("the program ended without logging %q", text)
		}
		return found
	})
}

// Ended reports whether the program has ended.
func (p *Process) Ended() bool {
	select {
	case <-p.done:
		return true
	default:
		return false
	}
}

// Stop ends the program by SIGTERM, and waits.
func (p *Process) Stop() {
	_ = p.Signal(syscall.SIGTERM) // it may have ended already
	select {
	case <-p.done:
	case <-time.After(patience):
		p.rig.Errorf("%s ignored SIGTERM", p.logPath)
		p.Crash()
	}
}

// Crash ends the program by SIGKILL, and waits.
func (p *Process) Crash() {
	_ = p.Kill()
	<-p.done
}
