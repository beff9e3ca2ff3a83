package durable

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"
)

func TestOnlyTheDraftsOfTheFileAreRemoved(t *testing.T) {
	dir := t.TempDir()
	for _, name := range []string{"a.map", "a.map.new1", "a.map.new4012", "a.map.new", "a.map.newer1", "b.map.new1"} {
		if err := WriteFile(filepath.Join(dir, name), nil); err != nil {
			t.Fatal(err)
		}
	}
	RemoveDrafts(filepath.Join(dir, "a.map"))
	entries, err := os.ReadDir(dir)
	if got := fmt.Sprint(entries, err); got != "[- a.map - a.map.new - a.map.newer1 - b.map.new1] <nil>" {
		t.Error(got)
	}
}
