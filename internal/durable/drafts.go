package durable

import (
	"os"
	"path/filepath"
	"strings"
	"sync"
)

// draftMark and some digits follow a file's name while its new content is written.
const draftMark = ".new"

// leftovers has the drafts that each directory had when we first looked, by the name of their file.
// Only a process that was killed leaves any, and a directory may have the files of 10,000 zones, so one look is enough.
var leftovers = struct {
	sync.Mutex
	byDirectory map[string]map[string][]string
}{byDirectory: map[string]map[string][]string{}}

// RemoveDrafts removes what earlier processes have left of their attempts to write a file.
func RemoveDrafts(path string) {
	dir, name := filepath.Split(path)
	leftovers.Lock()
	defer leftovers.Unlock()
	if leftovers.byDirectory[dir] == nil {
		leftovers.byDirectory[dir] = findDrafts(dir)
	}
	for _, draft := range leftovers.byDirectory[dir][name] {
		_ = os.Remove(filepath.Join(dir, draft)) // it only takes room
	}
	delete(leftovers.byDirectory[dir], name)
}

func findDrafts(dir string) map[string][]string {
	drafts := map[string][]string{}
	entries, _ := os.ReadDir(filepath.Clean(dir)) // without the right to list it, we find none
	for _, entry := range entries {
		stem := strings.TrimRight(entry.Name(), "0123456789")
		if name, isDraft := strings.CutSuffix(stem, draftMark); isDraft && stem != entry.Name() {
			drafts[name] = append(drafts[name], entry.Name())
		}
	}
	return drafts
}
