package source

import (
	"errors"
	"os"
	"runtime"
)

// system is what decides which sources gopsutil can read.
type system struct {
	os     string
	hasCgo bool
	isRoot bool
}

var thisSystem = system{os: runtime.GOOS, hasCgo: hasCgo, isRoot: os.Geteuid() == 0}

// Default returns the spec to use if none is given.
func Default() string { return thisSystem.defaultSpec() }

// Substitute returns the spec to use in place of one. Settings are often written on one system for another.
func Substitute(spec string) string { return thisSystem.substitute(spec) }

func (s system) substitute(spec string) string {
	if spec == "cpu" {
		return s.defaultSpec()
	}
	return spec
}

func (s system) defaultSpec() string {
	if s.check("cpu") != nil {
		return "loadavg"
	}
	return "cpu"
}

// check refuses a kind of source that would give a wrong load for ever.
func (s system) check(kind string) error {
	isMac := s.os == "darwin"
	switch {
	case kind == "cpu" && isMac && !s.hasCgo:
		return errors.New("this build cannot read the processor times of macOS; use loadavg, or build the agent with CGO_ENABLED=1")
	case kind == "disk" && isMac && !s.hasCgo:
		return errors.New("this build cannot read the disks of macOS; use exec: with iostat, or build the agent with CGO_ENABLED=1")
	case kind == "connections" && isMac && !s.isRoot:
		return errors.New("macOS shows other users' connections only to root; run the agent as root, or use exec: with netstat")
	case kind == "disk" && s.os == "windows":
		return errors.New(`the time that a disk is busy cannot be read on Windows; use exec: with the counter "\PhysicalDisk(_Total)\% Idle Time"`)
	}
	return nil
}
