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

	clog "github.com/coredns/coredns/plugin/pkg/log"
	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/plugin/dss/internal/authority"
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
	Index  *authority.Zone // its live names are numbered as in Names
	soa    *dns.SOA        // as in the file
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
		runtime.GC() // the reader's tables are garbage now, and the index can have their room
	}
	source := authority.Source{SOA: parsed.SOA, Records: parsed.Records}
	for _, n := range parsed.Names {
		source.Live = append(source.Live, n.Owner)
	}
	index, err := authority.New(source)
	if err != nil {
		return nil, report.Files, fmt.Errorf("%s: %w", path, err)
	}
	return &Content{Names: parsed.Names, Signed: parsed.Signed, Index: index, soa: parsed.SOA, files: report.Files}, report.Files, nil
}

// FileSerial returns the serial that the file has.
func (c *Content) FileSerial() uint32 { return c.soa.Serial }

// SOAWith returns the SOA record with another serial.
func (c *Content) SOAWith(serial uint32) *dns.SOA {
	soa := *c.soa
	soa.Serial = serial
	return &soa
}
