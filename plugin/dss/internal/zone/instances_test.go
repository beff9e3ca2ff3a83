package zone

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/coredns-dss/dss/plugin/dss/internal/content"
	"github.com/coredns-dss/dss/plugin/dss/internal/policy"
)

// setups writes a zone file for each name, and gives each view an admin.
func setups(t *testing.T, dir string, files ...string) (all []Setup) {
	for _, file := range files {
		config := &Config{Origin: "test.", Path: filepath.Join(dir, file), Policy: policy.Default()}
		config.Policy.Admins = []string{"ops."}
		if err := os.WriteFile(config.Path, []byte("@ 60 SOA a. b. 1 1 1 1 1\n NS a.\n"), 0o600); err != nil {
			t.Fatal(err)
		}
		if err := os.Chtimes(config.Path, time.Time{}, time.Unix(1, 0)); err != nil {
			t.Fatal(err)
		}
		read, err := content.Read(config.Origin, config.Path)
		if err != nil {
			t.Fatal(err)
		}
		all = append(all, Setup{config, read})
	}
	return all
}

func inForce() string {
	var views []string
	for _, z := range Running() {
		views = append(views, fmt.Sprint(filepath.Base(z.Path()), ":", z.View().SOA().Serial))
	}
	slices.Sort(views)
	return fmt.Sprint(views)
}

func TestAReloadTakesEffectOnlyWhenTheOldInstanceLetsGo(t *testing.T) {
	dir := t.TempDir()
	acquire := func(files ...string) ([]*Zone, func()) {
		zones, release, err := Acquire(setups(t, dir, files...))
		if err != nil {
			t.Fatal(err)
		}
		return zones, release
	}
	want := func(views string) {
		t.Helper()
		if got := inForce(); got != views {
			t.Errorf("got %s, want %s", got, views)
		}
	}
	first, releaseFirst := acquire("in", "out")
	_, fail := acquire("typo")
	fail()
	want("[in:1 out:1]")

	second, releaseSecond := acquire("outside", "in", "lab")
	want("[in:1 out:1]")
	releaseFirst()
	want("[in:1 lab:2 outside:2]")
	if second[0] != first[1] || second[1] != first[0] {
		t.Error("the views were not continued")
	}

	missing := setups(t, dir, "in")
	missing[0].Content = nil
	if _, _, err := Acquire(missing); err == nil {
		t.Error("a missing file replaced one that is served")
	}
	releaseSecond()
	want("[]")
}

func TestAReloadFailsIfItsFileIsHeldBackAndTheServedOneIsSigned(t *testing.T) {
	const unsigned = "@ 60 SOA a. b. 1 1 1 1 1\n NS a.\nwww A 192.0.2.1\n DSS 192.0.2.1 0 0 0 0 0 TCP 80 0 0 0 0\n"
	const signatures = "@ RRSIG SOA 13 1 60 20400101000000 20200101000000 1 test. AAAA\n@ DNSKEY 257 3 13 AAAA\n"
	path := filepath.Join(t.TempDir(), "db")
	setup := func(text string, count int) []Setup {
		config := &Config{Origin: "test.", Path: path, Policy: policy.Default()}
		config.Policy.Steered.All = count
		if err := errors.Join(os.WriteFile(path, []byte(text), 0o600), os.Chtimes(path, time.Time{}, time.Unix(1, 0))); err != nil {
			t.Fatal(err)
		}
		read, err := content.Read(config.Origin, path)
		if err != nil {
			t.Fatal(err)
		}
		return []Setup{{config, read}}
	}
	_, release, err := Acquire(setup(unsigned+signatures, 0))
	if err != nil {
		t.Fatal(err)
	}
	defer release()
	if _, _, err := Acquire(setup(unsigned, 1)); err == nil || !strings.Contains(err.Error(), "has lost its end") || !strings.Contains(err.Error(), "is signed") {
		t.Errorf("got %v", err)
	}
}
