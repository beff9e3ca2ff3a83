package store

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	bolt "go.etcd.io/bbolt"

	"github.com/coredns-dss/dss/plugin/dss/internal/facts"
)

func must(t *testing.T, err error) {
	if t.Helper(); err != nil {
		t.Fatal(err)
	}
}

// saved returns the bytes of a state file with many drains, and what it holds.
func saved(t *testing.T) ([]byte, Saved) {
	path := filepath.Join(t.TempDir(), "state")
	file, err := OpenFile(path)
	must(t, err)
	want := Saved{Serial: 7, HasSerial: true}
	for i := range 200 {
		id := facts.RecordID{Name: fmt.Sprintf(`a/b\.%03d.test.`, i), Address: netip.IPv6Loopback()}
		want.Items = append(want.Items, facts.Item{ID: facts.ID{RecordID: id, Kind: facts.Drain}, Entry: &facts.Entry{Version: 1, Drained: true}})
	}
	must(t, file.Save("test.", 1, want))
	must(t, file.Save("test.", 1, Saved{Items: []facts.Item{{ID: want.Items[0].ID}}}))
	want.Items = want.Items[1:]
	if got, err := file.Load("test."); err != nil || !reflect.DeepEqual(got, want) {
		t.Fatalf("got %v, %v", got, err)
	}
	if _, err := OpenFile(path); !errors.Is(err, ErrUnavailable) {
		t.Errorf("a file in use gave %v", err)
	}
	file.Close()
	data, err := os.ReadFile(path)
	must(t, err)
	return data, want
}

func database(t *testing.T, bucket, key, value string) []byte {
	path := filepath.Join(t.TempDir(), "db")
	db, err := bolt.Open(path, 0o600, nil)
	must(t, err)
	must(t, db.Update(func(tx *bolt.Tx) error {
		b, err := tx.CreateBucket([]byte(bucket))
		must(t, err)
		return b.Put([]byte(key), []byte(value))
	}))
	must(t, db.Close())
	data, err := os.ReadFile(path)
	must(t, err)
	return data
}

// open returns what a file with this content holds, and checks that a refusal leaves it alone.
func open(t *testing.T, content []byte) (Saved, error) {
	path := filepath.Join(t.TempDir(), "state")
	must(t, os.WriteFile(path, content, 0o600))
	file, err := OpenFile(path)
	if err != nil {
		if after, _ := os.ReadFile(path); !bytes.Equal(after, content) || errors.Is(err, ErrUnavailable) {
			t.Errorf("%v, and the file changed or counts as merely unavailable", err)
		}
		return Saved{}, err
	}
	defer file.Close()
	return file.Load("test.")
}

func TestBadFilesAreRefusedAndLeftAlone(t *testing.T) {
	good, _ := saved(t)
	for want, content := range map[string][]byte{
		"it is empty":           nil,
		"not a state file":      bytes.Repeat([]byte("text\n"), 9000),
		"some other program's":  database(t, "theirs", "k", "v"),
		"from a newer release":  database(t, "dss", "format", "5"),
		"it is damaged":         good[:5*os.Getpagesize()],
		`it is damaged at "a%2`: bytes.ReplaceAll(good, []byte(`"drained":true`), []byte(`"drainef":true`)),
	} {
		if _, err := open(t, content); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestAWipedPageIsRefusedOrHarmless(t *testing.T) {
	good, want := saved(t)
	random, size, refused := rand.NewChaCha8([32]byte{}), os.Getpagesize(), 0
	// The first two pages are bbolt's own two roots. Without the later one it falls back a commit.
	for page := 2; page < len(good)/size; page++ {
		for _, wipe := range []func([]byte){func(b []byte) { clear(b) }, func(b []byte) { _, _ = random.Read(b) }} {
			damaged := bytes.Clone(good)
			wipe(damaged[page*size:][:size])
			if got, err := open(t, damaged); err != nil {
				refused++
			} else if !reflect.DeepEqual(got, want) {
				t.Errorf("without page %d the file opened with %d of %d drains", page, len(got.Items), len(want.Items))
			}
		}
	}
	if refused == 0 {
		t.Error("no damage was noticed")
	}
}
