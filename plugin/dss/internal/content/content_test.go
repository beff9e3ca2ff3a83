package content

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/coredns-dss/dss/plugin/dss/internal/answer"
	"github.com/coredns-dss/dss/plugin/dss/internal/authority"
)

const apex = "$TTL 60\n@ SOA ns admin 1 2 3 4 5\n NS ns\nns A 127.0.0.1\n"

// write gives a file a time long past, so that it counts as settled.
func write(t *testing.T, path, text string) {
	if err := errors.Join(os.WriteFile(path, []byte(text), 0o600), os.Chtimes(path, time.Time{}, time.Unix(1, 0))); err != nil {
		t.Fatal(err)
	}
}

func mustRead(t *testing.T, path, text string) *Content {
	write(t, path, text)
	c, err := Read("test.", path)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func TestFollowGoesThroughAliasesAndWildcards(t *testing.T) {
	c := mustRead(t, filepath.Join(t.TempDir(), "db"), apex+`
*.www A     127.0.0.1
      DSS   127.0.0.1 0 0 0 0 0 TCP 80 0 0 0 0
one   CNAME A.WWW
two   CNAME one
out   CNAME example.com.
loop  CNAME loop
apex  ALIAS two
`)
	view := NewView("test.", c, []*answer.Name{{Name: c.Names[0]}})
	for text, want := range map[string]bool{"x.www.test.": true, "TWO.test.": true, "apex.test.": true, "ns.test.": false, "out.test.": false, "loop.test.": false, "none.test.": false} {
		name, _ := authority.AppendName(nil, text)
		if got := Follow(name, new(Room), func(authority.Name) (*View, bool) { return view, true }); (got != nil) != want {
			t.Errorf("%s leads to %v", text, got)
		}
	}
}

func TestHalfAFileIsNotFitToServe(t *testing.T) {
	const whole = apex + "a TXT one\nb TXT two\n"
	for text, want := range map[string]string{
		whole + "c TXT three\n": "<nil>",
		apex + "b TXT two\n":    "<nil>",
		apex + "a TXT on":       "ends in the middle of a line",
		apex + "a TXT one\n":    "has lost its end",
	} {
		path := filepath.Join(t.TempDir(), "db")
		served := mustRead(t, path, whole)
		if got := fmt.Sprint(mustRead(t, path, text).CheckWhole(t.Context(), served)); !strings.Contains(got, want) {
			t.Errorf("%q gave %s", text, got)
		}
	}
}

func TestAWatcherReadsAgainOnlyAfterAChangeInAnyFile(t *testing.T) {
	dir := t.TempDir()
	path, included := filepath.Join(dir, "db"), filepath.Join(dir, "more")
	write(t, included, "")
	var w Watcher
	w.Saw(mustRead(t, path, apex+"$INCLUDE more\n"))
	for _, step := range []struct {
		text         string
		isRead, fail bool
	}{{"", false, false}, {"a TXT one\n", true, false}, {"a A bad\n", false, true}, {"a A bad\n", false, false}} {
		write(t, included, step.text)
		if c, err := w.Changed("test.", path); (c != nil) != step.isRead || (err != nil) != step.fail {
			t.Errorf("%q gave %v and %v", step.text, c, err)
		}
	}
}
