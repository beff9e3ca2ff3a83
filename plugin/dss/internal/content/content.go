// Package content reads a zone file into what queries are answered from, and
// tells when a changed file is fit to serve.
package content

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"runtime"
	"slices"

	"github.com/coredns/coredns/plugin/file"
	clog "github.com/coredns/coredns/plugin/pkg/log"
	"github.com/coredns/coredns/plugin/pkg/upstream"
	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/plugin/pkg/record"
	"github.com/coredns-dss/dss/plugin/pkg/zonefile"
)

const (
	maxLoggedWarnings = 20
	largeZone         = 200000 // records
)

var log = clog.NewWithPlugin("dss")

// Content is a zone file, read and ready to serve.
type Content struct {
	Names  []*zonefile.Name
	Signed bool
	tree   *file.Zone
	soa    *dns.SOA // as in the file
	files  []zonefile.File
}

// Read reads a zone file. An error wraps [fs.ErrNotExist] if the file itself is missing.
func Read(origin, path string) (*Content, error) {
	content, _, err := read(origin, path)
	return content, err
}

// read returns the files that it met even if it fails.
func read(origin, path string) (*Content, []zonefile.File, error) {
	parsed, report := zonefile.Read(path, origin)
	if err := report.Err(); err != nil {
		if _, statErr := os.Stat(path); errors.Is(statErr, fs.ErrNotExist) {
			err = statErr
		}
		return nil, report.Files, err
	}
	warnings := slices.DeleteFunc(report.Problems, func(p zonefile.Problem) bool { return p.Severity != zonefile.Warning })
	for _, warning := range warnings[:min(len(warnings), maxLoggedWarnings)] {
		log.Warningf("%s:%d: %s", warning.File, warning.Line, warning.Message)
	}
	if more := len(warnings) - maxLoggedWarnings; more > 0 {
		log.Warningf("%s: `dssctl check` lists %d more warnings", path, more)
	}

	if len(parsed.Records) > largeZone {
		runtime.GC() // the reader's tables are garbage now, and the tree can have their room
	}
	tree := file.NewZone(origin, path)
	tree.Upstream = upstream.New()
	var previous dns.RR
	for _, rr := range append(withPoolMarks(parsed), parsed.SOA) {
		// Queries and transfers get the live DSS records. The tree needs only one, to know of the type.
		if !parsed.Signed && record.Is(rr) && record.Is(previous) && previous.Header().Name == rr.Header().Name {
			continue
		}
		previous = rr
		if err := tree.Insert(rr); err != nil {
			return nil, report.Files, fmt.Errorf("%s: %w", path, err)
		}
	}
	return &Content{Names: parsed.Names, Signed: parsed.Signed, tree: tree, soa: parsed.SOA, files: report.Files}, report.Files, nil
}

// withPoolMarks adds a record for each name with pools, so that the name exists
// while they are empty. It is never served.
func withPoolMarks(parsed *zonefile.Zone) []dns.RR {
	records := parsed.Records
	for _, n := range parsed.Names {
		if len(n.Mirrors) == 0 {
			records = append(records, n.Pools[0].Fields.RR(n.Owner, n.TTL))
		}
	}
	return records
}

// FileSerial returns the serial that the file has.
func (c *Content) FileSerial() uint32 { return c.soa.Serial }

// SOAWith returns the SOA record with another serial.
func (c *Content) SOAWith(serial uint32) *dns.SOA {
	soa := *c.soa
	soa.Serial = serial
	return &soa
}
