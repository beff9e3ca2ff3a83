package starter

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/coredns-dss/dss/plugin/pkg/zonefile"
)

// siteOf takes the arguments of init.
func siteOf(args string) (*Site, error) {
	fields := strings.Fields(args)
	server, _ := ParseServer("127.0.0.53")
	s := &Site{Zone: fields[0], Service: fields[1], Servers: []Network{server}, Port: 443, DNSPort: 53, Check: "tcp"}
	for _, text := range fields[2:] {
		m, err := ParseMirror(text)
		if err != nil {
			return nil, fmt.Errorf("MIRROR: %w", err)
		}
		s.Mirrors = append(s.Mirrors, m)
	}
	return s, s.Complete()
}

func TestBadArgumentsNameTheCause(t *testing.T) {
	for args, want := range map[string]string{
		"exa{mple www 127.0.0.1":                  "ZONE: expected",
		"example.com www.example.net. 127.0.0.1":  "is not in example.com.",
		"example.com 127.0.0.1 127.0.0.2":         "NAME: expected",
		"example.com ns1 127.0.0.1":               "taken by a name server",
		"example.com www mirror.example.net":      "MIRROR: expected an IP address",
		"example.com www ../a=127.0.0.1":          "expected a label",
		"example.com www ops=127.0.0.1":           "ops is taken",
		"example.com www a=127.0.0.1 A=127.0.0.2": "a is taken",
		"example.com www 127.0.0.1 127.0.0.1":     "127.0.0.1 is given twice",
		"example.com www 127.0.0.1/24":            "write 127.0.0.0/24 for a pool, or 127.0.0.1 for one mirror",
		"example.com www 127.0.0.1,127.0.1.0/24":  "both addresses and prefixes",
		"example.com www 0.0.0.0":                 "cannot be a mirror's address",
		"example.com www 127.0.0.1@91,0":          "expected a latitude",
	} {
		if _, err := siteOf(args); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gave %v", args, err)
		}
	}
}

func written(t *testing.T, args string) (dir string, files []File) {
	s, err := siteOf(args)
	if err == nil {
		files, err = s.Files()
	}
	dir = t.TempDir()
	if err = errors.Join(err, Write(dir, files)); err != nil {
		t.Fatal(err)
	}
	return dir, files
}

func TestTheZoneLoadsWithoutAWarning(t *testing.T) {
	dir, _ := written(t, "example.com www fra=127.0.0.1,::1@50.11,8.68 127.0.0.2 127.0.1.0/24")
	zone, report := zonefile.Read(filepath.Join(dir, "db.example.com"), "")
	if len(report.Problems) > 0 || len(zone.Names[0].Mirrors) != 3 || len(zone.Names[0].Pools) != 1 {
		t.Errorf("got %v and %+v", report.Problems, zone)
	}
}

func TestWriteWritesAllOrNothing(t *testing.T) {
	_, files := written(t, "example.com www 127.0.0.1")
	dir := t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, "agents"), nil, 0o600); err != nil {
		t.Fatal(err)
	}
	err := Write(dir, files)
	if left, _ := os.ReadDir(dir); err == nil || len(left) != 1 {
		t.Errorf("got %v, and %v", err, left)
	}
}
