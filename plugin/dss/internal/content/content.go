package zone

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"runtime"
	"slices"

	"github.com/coredns/coredns/plugin/file"
	"github.com/coredns/coredns/plugin/pkg/upstream"
	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/plugin/pkg/record"
	"github.com/coredns-dss/dss/plugin/pkg/zonefile"
)

const (
	maxLoggedWarnings = 20
	largeZone         = 200000 // records
)

// Content is a zone file, read and ready to serve.
type Content struct {
	Names  []*zonefile.Name
	Signed bool
	tree   *file.Zone
	soa    *dns.SOA // as in the file
	files  []zonefile.File
}

// Read reads a zone file. It returns the files that it met even if it fails.
// An error wraps [fs.ErrNotExist] if the zone file itself is missing.
func Read(origin, path string) (*Content, []zonefile.File, error) {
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
	for _, rr := range append(parsed.Records, parsed.SOA) {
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

func (c *Content) soaWith(serial uint32) *dns.SOA {
	soa := *c.soa
	soa.Serial = serial
	return &soa
}
