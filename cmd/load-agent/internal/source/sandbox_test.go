package source

import (
	"strings"
	"testing"

	"github.com/prometheus/procfs"
)

func TestASourceIsToldWhatTheSandboxHides(t *testing.T) {
	host := []*procfs.MountInfo{{MountPoint: "/proc", Root: "/"}, {MountPoint: "/tmp", Root: "/", FSType: "tmpfs"}, {MountPoint: "/var/tmp", Root: "/@tmp", FSType: "btrfs"}}
	unit := append(host[:3:3],
		&procfs.MountInfo{MountPoint: "/tmp", Root: "/tmp/systemd-private-1-a.service-x/tmp"},
		&procfs.MountInfo{MountPoint: "/home", Root: "/systemd/inaccessible/dir"},
		&procfs.MountInfo{MountPoint: "/proc", Root: "/", SuperOptions: map[string]string{"hidepid": "invisible"}})
	for _, c := range []struct {
		source Source
		isRoot bool
		want   []string
	}{
		{file("/tmp/load"), false, []string{"PrivateTmp"}},
		{file("/home/a/../b"), false, []string{"ProtectHome"}},
		{file("/tmpfs/load"), false, nil},
		{file("/var/tmp/load"), false, nil},
		{command("cat </tmp/load"), false, []string{"cannot see /tmp/load", "pgrep"}},
		{command("pgrep -c nginx"), true, nil},
		{memory{}, false, nil},
	} {
		got := sandboxOf(unit, c.isRoot).blindness(c.source)
		if len(got) != len(c.want) {
			t.Fatalf("%v: %q", c.source, got)
		}
		for i, text := range c.want {
			if !strings.Contains(got[i], text) {
				t.Errorf("%v: %q lacks %q", c.source, got[i], text)
			}
		}
		if got := sandboxOf(host, c.isRoot).blindness(c.source); got != nil {
			t.Errorf("%v outside a sandbox: %q", c.source, got)
		}
	}
}
