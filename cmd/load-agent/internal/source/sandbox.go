package source

import (
	"fmt"
	"os"
	"path"
	"strings"

	"github.com/prometheus/procfs"
)

// Blindness says what a source cannot see from inside systemd's sandbox. Such a source
// fails or reads 0 for no reason that shows from a shell.
func Blindness(s Source) []string {
	mounts, _ := procfs.GetMounts() // other systems have no such sandbox
	return sandboxOf(mounts, os.Geteuid() == 0).blindness(s)
}

type sandbox struct {
	hidden         []hiddenDirectory
	hidesProcesses bool
}

// hiddenDirectory has the setting of the unit that hides it.
type hiddenDirectory struct{ path, setting string }

func sandboxOf(mounts []*procfs.MountInfo, isRoot bool) sandbox {
	var box sandbox
	for _, m := range mounts {
		isTemporary := m.MountPoint == "/tmp" || m.MountPoint == "/var/tmp"
		switch {
		case isTemporary && (strings.Contains(m.Root, "/systemd-private-") || m.FSType == "tmpfs" && m.Root != "/"):
			box.hidden = append(box.hidden, hiddenDirectory{m.MountPoint, "PrivateTmp"})
		case strings.HasSuffix(m.Root, "/inaccessible/dir"):
			box.hidden = append(box.hidden, hiddenDirectory{m.MountPoint, "ProtectHome or the like"})
		case m.MountPoint == "/proc": // the last one lies on top
			hidepid := m.SuperOptions["hidepid"]
			box.hidesProcesses = !isRoot && hidepid != "" && hidepid != "0" && hidepid != "off"
		}
	}
	return box
}

func (box sandbox) blindness(s Source) []string {
	var warnings []string
	switch s := s.(type) {
	case file:
		if dir, ok := box.hides(string(s)); ok {
			warnings = append(warnings, dir.String()+", so the file cannot be read and the mirror counts as saturated; keep it under /run")
		}
	case command:
		for _, word := range strings.FieldsFunc(string(s), isShellPunctuation) {
			if dir, ok := box.hides(word); ok {
				warnings = append(warnings, fmt.Sprintf("%s, so the command cannot see %s; keep that under /run", dir, word))
			}
		}
		if box.hidesProcesses {
			warnings = append(warnings, "other users' processes are hidden from this service, so pgrep, pidof and ps find none; "+
				"if the command needs them, set ProtectProc=default with `systemctl edit`")
		}
	}
	return warnings
}

func isShellPunctuation(r rune) bool { return strings.ContainsRune(" \t\n\"'`<>|&;()=", r) }

func (box sandbox) hides(name string) (hiddenDirectory, bool) {
	for _, dir := range box.hidden {
		if strings.HasPrefix(path.Clean(name)+"/", dir.path+"/") {
			return dir, true
		}
	}
	return hiddenDirectory{}, false
}

func (d hiddenDirectory) String() string {
	return fmt.Sprintf("%s is hidden from this service by %s", d.path, d.setting)
}
