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

// The commits whose programs and stored formats must keep working with ours.
const (
	FirstRelease  = "89b669a"
	SecondRelease = "04b1d0a"
	ThirdRelease  = "91919a2"
)

// NeedsRelease skips the test in a shallow clone.
func (r *Rig) NeedsRelease(commit string) {
	r.Helper()
	if exec.Command(r.Program("git"), "cat-file", "-e", commit+"^{commit}").Run() != nil {
		outside.Missing(r.TB, "this clone lacks commit "+commit)
	}
}

// Released returns the rig with the programs of a release, or another commit, in place of ours.
func (r *Rig) Released(commit string) *Rig {
	r.Helper()
	r.NeedsRelease(commit)
	build, _ := builds.LoadOrStore(commit, sync.OnceValues(func() (string, error) { return buildRelease(commit) }))
	dir, err := build.(func() (string, error))()
	r.Must(err)
	released := *r
	released.bin = dir
	return &released
}

// builds has a function for each commit, which builds it once.
var builds sync.Map

func buildRelease(commit string) (string, error) {
	source := filepath.Join(binDir, commit)
	if err := os.Mkdir(source, 0o700); err != nil {
		return "", err
	}
	unpack := exec.Command("sh", "-c", `git -C "$(git rev-parse --show-toplevel)" archive "$1" | tar -x -C "$2"`, "-", commit, source)
	build := exec.Command("go", slices.Concat(buildArgs(filepath.Join(source, "bin")), []string{"./cmd/coredns", "./cmd/load-agent", "./cmd/dssctl"})...)
	build.Dir = source
	for _, cmd := range []*exec.Cmd{unpack, build} {
		if out, err := cmd.CombinedOutput(); err != nil {
			return "", fmt.Errorf("%v: %w\n%s", cmd, err, out)
		}
	}
	return filepath.Join(source, "bin"), nil
}
