package e2e

import (
	"fmt"
	"path/filepath"
	"testing"
)

func TestAPipeIsRefusedAndNeverWaitedFor(t *testing.T) {
	s := newSite(t, mirrors("www", "80", 0))
	s.Run("mkfifo", "pipe")
	s.Write("including", apex+"$INCLUDE pipe\n")
	s.Fails(1, "pipe is a pipe, not a file", "dssctl", "check", "including")
	s.Write("keys.including", `include "pipe";`)
	server := s.CoreDNS(liveCorefile("reload 50ms"))
	for i, lines := range []string{"dss pipe", "dss including", "dss db {\n\t\tkeys keys.including\n\t}"} {
		s.Equal(fmt.Sprint(server.Reload("example.com:{PORT} {\n\t"+lines+"\n}")), "false")
		server.AwaitLog("pipe is a pipe, not a file", 2*(i+1))
	}
	s.Run("mv", "pipe", "db")
	server.AwaitLog("keeps its last good version: "+s.Path("db")+" is a pipe", 1)
	s.Equal(server.Addresses(www)(), "1")
}

func TestWhatAKillHasLeftOfASaveIsRemoved(t *testing.T) {
	s := newSite(t, mirrors("www", "80", 0))
	s.Write("db.state.new77", "half")
	s.Write("db.state.example.com.map.new123456", "half")
	s.CoreDNS(liveCorefile("steer auto\npolicy fastest"))
	left, err := filepath.Glob(s.Path("*.new*"))
	s.Equal(fmt.Sprint(left, err), "[] <nil>")
}
