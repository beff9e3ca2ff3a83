package rig

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"sync"

	"github.com/coredns-dss/dss/test/outside"
)

// FirstRelease is the commit whose programs and stored formats must keep working with ours.
const FirstRelease = "89b669a"

// NeedsFirstRelease skips the test in a shallow clone.
func (r *Rig) NeedsFirstRelease() {
	r.Helper()
	if exec.Command(r.Program("git"), "cat-file", "-e", FirstRelease+"^{commit}").Run() != nil {
		outside.Missing(r.TB, "this clone lacks commit "+FirstRelease)
	}
}

// Released returns the rig with the programs of the first release in place of ours.
func (r *Rig) Released() *Rig {
	r.Helper()
	r.NeedsFirstRelease()
	dir, err := buildRelease()
	r.Must(err)
	released := *r
	released.bin = dir
	return &released
}

var buildRelease = sync.OnceValues(func() (string, error) {
	source := filepath.Join(binDir, "release")
	if err := os.Mkdir(source, 0o700); err != nil {
		return "", err
	}
	unpack := exec.Command("sh", "-c", `git -C "$(git rev-parse --show-toplevel)" archive "$1" | tar -x -C "$2"`, "-", FirstRelease, source)
	build := exec.Command("go", slices.Concat(buildArgs(filepath.Join(source, "bin")), []string{"./cmd/coredns", "./cmd/load-agent", "./cmd/dssctl"})...)
	build.Dir = source
	for _, cmd := range []*exec.Cmd{unpack, build} {
		if out, err := cmd.CombinedOutput(); err != nil {
			return "", fmt.Errorf("%v: %w\n%s", cmd, err, out)
		}
	}
	return filepath.Join(source, "bin"), nil
})
