package main

import (
	"strings"
	"testing"
)

func TestAMisspeltSettingIsNamedWithTheLikelyOne(t *testing.T) {
	known := []string{"LOAD_AGENT_HEALTH", "LOAD_AGENT_HEALTH_HOST", "LOAD_AGENT_KEY_FILE", "LOAD_AGENT_SERVER"}
	for entry, want := range map[string]string{
		"LOAD_AGENT_HEALTH=x":     "",
		"PATH=/bin":               "",
		"LOAD_AGENT_SERVERS=x":    "LOAD_AGENT_SERVERS is no setting, and is ignored; is LOAD_AGENT_SERVER meant?",
		"load_agent_key-file=x":   "load_agent_key-file is no setting, and is ignored; is LOAD_AGENT_KEY_FILE meant?",
		"LOAD_AGENT_FROBNICATE=x": "LOAD_AGENT_FROBNICATE is no setting, and is ignored; `load-agent --help` lists the settings",
	} {
		if got := strings.Join(unknownVariables([]string{entry}, known), ""); got != want {
			t.Errorf("%s: got %q", entry, got)
		}
	}
}
