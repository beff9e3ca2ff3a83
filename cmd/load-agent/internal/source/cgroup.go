package source

import (
	"fmt"
	"io/fs"
	"os"
	"path"
	"slices"
	"strconv"
	"strings"
)

// cgroups reads the limits of this process's control groups, version 1 or 2.
// Where there are none, as on other systems, it finds no limit.
type cgroups struct {
	root fs.FS
}

var ownCgroups = cgroups{os.DirFS("/")}

// group is one directory of a hierarchy.
type group struct {
	cgroups
	controller string // empty in version 2
	path       string
}

// chain returns our group for a controller, and those above it. In a container
// only the top ones may be mounted.
func (c cgroups) chain(controller string) []group {
	text, _ := fs.ReadFile(c.root, "proc/self/cgroup")
	own := group{cgroups: c}
	for line := range strings.Lines(string(text)) {
		fields := strings.SplitN(strings.TrimSpace(line), ":", 3)
		if len(fields) == 3 && slices.Contains(strings.Split(fields[1], ","), controller) {
			own.controller, own.path = controller, fields[2]
			break
		} else if len(fields) == 3 && fields[1] == "" {
			own.path = fields[2]
		}
	}
	own.path = path.Join("/", own.path)
	chain := []group{own}
	for own.path != "/" {
		own.path = path.Dir(own.path)
		chain = append(chain, own)
	}
	return chain
}

// tightest returns the group with the lowest limit, if that is below the host's.
// Of equal ones it is the highest, since a group shows the processors that it inherits.
func (c cgroups) tightest(controller string, host float64, limitOf func(group) float64) (found group, limit float64, ok bool) {
	limit = host
	for _, g := range c.chain(controller) {
		if l := limitOf(g); l > 0 && l <= limit && l < host {
			found = g
			limit = l
			ok = true
		}
	}
	return found, limit, ok
}

func (g group) fields(file string) []string {
	text, _ := fs.ReadFile(g.root, path.Join("sys/fs/cgroup", g.controller, g.path, file))
	return strings.Fields(string(text))
}

// number returns the word after a key, or the first if the key is empty.
func (g group) number(file, key string) (float64, error) {
	fields := g.fields(file)
	if i := slices.Index(fields, key) + 1; i < len(fields) && (i > 0 || key == "") {
		return strconv.ParseFloat(fields[i], 64)
	}
	return 0, fmt.Errorf("cannot read %s of cgroup %s", file, g.path)
}
