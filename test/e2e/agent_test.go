package e2e

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/coredns-dss/dss/test/rig"
)

func TestAKilledAgentsMirrorLeavesAndReturns(t *testing.T) {
	s := newSite(t, mirrors("www", "80", 0, 0))
	server, metrics := s.CoreDNS(liveCorefile("")), "127.0.0.1:"+s.Port()
	// The second server never answers, and must hold nothing up.
	first := s.startAgent(server, 1, "0.5", "--server", "127.0.0.1:"+s.Port(), "--metrics", metrics)
	second := s.startAgent(server, 2, "0.2")
	s.Await("128 51", server.Loads(www))
	s.Write("load1", "1")
	s.Await("255 51", server.Loads(www))
	if !strings.Contains(s.Get("http://"+metrics+"/metrics"), "load_agent_load 255") {
		t.Error("the agent's metrics lack its load")
	}

	first.Crash()
	s.Await("2", server.Addresses(www))
	second.Crash()
	s.Await("1 2", server.Addresses(www))
	first = s.startAgent(server, 1, "0", "--lease", "1h")
	s.Await("0 51/down", server.Loads(www))
	first.Stop()
	s.Equal(server.Loads(www)()+"; "+server.Addresses(www)(), "0/down 51; 2")
}

func TestNineSilentAgentsDoNotSwampTheTenth(t *testing.T) {
	s := newSite(t, mirrors("www", "80", make([]int, 10)...))
	server := s.CoreDNS(liveCorefile(""))
	for n := 1; n <= 9; n++ {
		s.report(server, n, 1, time.Second)
	}
	s.report(server, 10, 1, time.Hour)
	server.AwaitLog("(min_up)", 1)
	s.Equal(server.Addresses(www)()+"; "+server.Loads(www)(), "1 2 3 4 5 6 7 8 9 10; 1 1 1 1 1 1 1 1 1 1")
}

func TestHealthCheckReportsDown(t *testing.T) {
	s := newSite(t, mirrors("www", "80", 0, 0))
	server, service := s.CoreDNS(liveCorefile("")), "127.0.0.1:"+s.Port()
	s.startAgent(server, 1, "0.2", "--health", "tcp://"+service)
	s.Await("51/down 0", server.Loads(www))
	listener := listen(s.Rig, service)
	s.Await("51 0", server.Loads(www))
	listener.Close()
	s.Await("51/down 0", server.Loads(www))
}

func TestAgentSaysWhatToDo(t *testing.T) {
	s := newSite(t, mirrors("www", "80", 7, 7)+mirrors("*.wild", "80", 7)+"alias CNAME www\n")
	s.Key("narrow")
	server := s.CoreDNS(liveCorefile("agent narrow 127.0.0.2"))
	s.Write("forged.key", s.Run("dssctl", "keygen", "agent"))
	s.Write("stranger.key", s.Run("dssctl", "keygen", "stranger"))
	s.Write("load", "0")
	once := []string{"--once", "--source", "file:load"}
	for message, more := range map[string][]string{
		"use the same key file on both sides":   {"--key-file", "forged.key"},
		"add the key file to the server's keys": {"--key-file", "stranger.key"},
		"add the address to its agent line":     {"--key-file", "narrow.key"},
		"a key with an agent line":              {"--key-file", "ops.key"},
		"add a DSS line to the zone file":       {"--service", "tcp/443"},
		"name its target, www.example.com.":     {"--name", "alias.example.com", "--service", "tcp/443"},
		"there is no load to report":            {"--source", "file:missing"},
	} {
		s.Fails(1, message, "load-agent", agentArgs(server, 1, append(more, once...)...)...)
	}
	s.Equal(server.Loads(www)(), "7 7")
	s.Fails(1, "name *.wild.example.com.", "load-agent", agentArgs(server, 1, append(once, "--name", "a.wild.example.com")...)...)
	s.Fails(2, "--key-file are required", "load-agent", "--name", www)
	s.Fails(2, "expected net:IFACE:RATE", "load-agent", "--dry-run", "--source", "net:lo")

	s.Env = []string{"LOAD_AGENT_NAME=www.example.com,*.wild.example.com", "LOAD_AGENT_ADDRESS=127.0.0.1", "LOAD_AGENT_KEY_FILE=agent.key",
		"LOAD_AGENT_SERVER=" + server.Addr(), "LOAD_AGENT_SOURCE=file:load,exec:echo 0.8", "LOAD_AGENT_COMBINE=mean"}
	s.Equal(s.Run("load-agent", "--once", "--dry-run", "--combine", "max")+server.Loads(www)(), "LOAD 204\n0 7")
	s.Equal(s.Run("load-agent", "--once")+server.Loads("a.wild.example.com.")(), "LOAD 102\n102")
	s.Run("load-agent", "--once", "--source", "cpu", "--source", "memory", "--source", "loadavg", "--source", "net:lo:10G", "--source", "connections:9:9")
}

func TestALargeReportGoesOverTCP(t *testing.T) {
	s := newSite(t, mirrors("www", "80", make([]int, 40)...))
	server := s.CoreDNS(liveCorefile(""))
	args := agentArgs(server, 1, "--once", "--source", "exec:echo 1")
	for n := 2; n <= 40; n++ {
		args = append(args, "--address", mirror(n))
	}
	s.Run("load-agent", args...)
	s.Equal(server.Loads(www)(), strings.TrimSpace(strings.Repeat("255 ", 40)))
}

func TestAgentKeepsAStockPrimaryCurrent(t *testing.T) {
	for name, start := range map[string]func(s site, zone string) *rig.Server{
		"BIND": func(s site, zone string) *rig.Server {
			return s.BIND(s.Port(), "recursion no;", fmt.Sprintf(
				`%s zone "example.com" { type primary; file "%s"; update-policy { grant * zonesub TYPE65363; }; };`, s.Read("keys.conf"), zone))
		},
		"Knot": func(s site, zone string) *rig.Server {
			return s.Knot(s.Port(), fmt.Sprintf("key:\n  - id: agent\n    algorithm: hmac-sha256\n    secret: %s\n  - id: ops\n    algorithm: hmac-sha256\n    secret: %s\n"+
				"acl:\n  - id: update\n    key: [agent, ops]\n    action: update\nzone:\n  - domain: example.com\n    file: %s\n    acl: update\n", s.agent.Secret, s.ops.Secret, zone))
		},
	} {
		t.Run(name, func(t *testing.T) {
			s := newSite(t, mirrors("www", "80", 0, 0)+" A 127.0.0.3\n"+mirrors("*.wild", "80", 0))
			server := start(s, s.Write("exported", s.Run("dssctl", "export", "db")))
			s.Await("0 0 0", server.Loads(www))
			agent := s.startAgent(server, 1, "0.2")
			s.startAgent(server, 3, "0.4")
			s.Await("51 0 102", server.Loads(www))
			s.Run("dssctl", drainArgs("drain", server, mirror(2))...)
			s.Write("load1", "0.6")
			s.Await("153 0/drained 102", server.Loads(www))
			agent.Stop()
			s.Equal(server.Loads(www)(), "153/down 0/drained 102")
			s.Equal(fmt.Sprint(server.Ask(www, 65363).Answer[0].Header().Ttl), "10")
			s.Fails(1, "for a whole zone", "load-agent", zoneAgentArgs(server, 1, "--once", "--source", "file:load1")...)
			s.Fails(1, "for a whole zone", "dssctl", zoneDrainArgs("drain", server, mirror(3))...)
			s.Fails(1, "has no DSS record for 127.0.0.9", "load-agent", agentArgs(server, 9, "--once", "--source", "file:load1")...)
			s.Equal(server.Loads(www)()+server.Loads("_dss.example.com.")(), "153/down 0/drained 102")
			s.Fails(1, "name the wildcard", "load-agent", agentArgs(server, 1, "--once", "--name", "a.wild.example.com")...)
		})
	}
}
