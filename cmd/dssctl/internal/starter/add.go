package starter

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/coredns-dss/dss/internal/protocol"
	"github.com/coredns-dss/dss/plugin/pkg/zonefile"
)

// Addition is all that new mirrors change in a set-up.
type Addition struct {
	*Site
	Files []File // new ones
	Edits []Edit
}

// Edit is a file that exists, with its old and its new text.
type Edit struct {
	Path          string
	before, after []byte
}

var originDirective = regexp.MustCompile(`(?mi)^\$ORIGIN[ \t]+([^\s;]+)`)

// PlanAddition reads a set-up, and writes nothing.
func PlanAddition(directory, name string, mirrors []Mirror) (*Addition, error) {
	corefilePath := filepath.Join(directory, "Corefile")
	corefile, err := os.ReadFile(corefilePath)
	if err != nil {
		return nil, fmt.Errorf("%w; --dir names the directory that `dssctl init` has written", err)
	}
	s, err := findSetup(directory, string(corefile), name)
	if err != nil {
		return nil, err
	}
	if !keysOption.MatchString(s.options) {
		return nil, fmt.Errorf("the dss block of %s would not read the new key; add `keys keys` to it", s.zone.Origin)
	}
	a := &Addition{Site: s.site(directory, mirrors)}
	if err := errors.Join(a.labelMirrors(), a.checkAddresses(), s.checkNew(mirrors)); err != nil {
		return nil, err
	}
	zone, zoneErr := a.editZone(s)
	if a.Files, err = a.agentFiles(); err != nil || zoneErr != nil {
		return nil, errors.Join(zoneErr, err)
	}
	a.Edits = []Edit{zone}
	if lines := a.optionLines(s); lines != "" {
		after := slices.Concat(corefile[:s.start], withLineEndsOf(corefile, lines), corefile[s.start:])
		a.Edits = append(a.Edits, Edit{corefilePath, corefile, after})
	}
	return a, nil
}

func (s *setup) checkNew(mirrors []Mirror) error {
	count := len(s.name.Mirrors) + len(s.name.Pools) + len(s.name.Remotes)
	for _, m := range mirrors {
		count += len(m.Prefixes) * len(s.records())
		for _, prefix := range m.Prefixes {
			isListed := func(other zonefile.Mirror) bool { return prefix.IsSingleIP() && other.Address == prefix.Addr() }
			if slices.ContainsFunc(s.name.Mirrors, isListed) || slices.ContainsFunc(s.name.Pools, func(p zonefile.Pool) bool { return p.Prefix == prefix }) {
				return fmt.Errorf("%s has %s already", s.name.Owner, textOf(prefix))
			}
		}
	}
	if s.zone.Signed {
		return fmt.Errorf("%s is signed, and new records would have no signatures", s.zoneFile)
	}
	if count > protocol.RecordsPerName {
		return fmt.Errorf("%s would have more than %d DSS records", s.name.Owner, protocol.RecordsPerName)
	}
	return nil
}

func (a *Addition) editZone(s *setup) (Edit, error) {
	before, err := os.ReadFile(s.zoneFile)
	if err != nil {
		return Edit{}, err
	}
	if bytes.ContainsAny(before, "\x00\x1a") {
		return Edit{}, fmt.Errorf("%s is not plain UTF-8, so no line can be added to it; save it again as that", s.zoneFile)
	}
	var lines string
	if !bytes.HasSuffix(before, []byte("\n")) {
		lines = "\n"
	}
	if origins := originDirective.FindAllSubmatch(before, -1); origins != nil && !strings.EqualFold(string(origins[len(origins)-1][1]), a.Zone) {
		lines += "\n$ORIGIN " + a.Zone + "\n"
	}
	for _, m := range a.Mirrors {
		text, err := render("mirror", view{Site: a.Site, Mirror: m})
		if err != nil {
			return Edit{}, err
		}
		lines += text + "\n"
	}
	return Edit{s.zoneFile, before, slices.Concat(before, withLineEndsOf(before, lines))}, nil
}

// optionLines returns what the Corefile needs, which for a host under agent self is nothing.
func (a *Addition) optionLines(s *setup) (lines string) {
	indent := s.indent + s.indent
	for _, m := range a.Mirrors {
		addresses := strings.Join(m.Texts(), " ")
		if !m.IsHost {
			lines += fmt.Sprintf("%sagent %s %s\n", indent, m.Label, addresses)
		} else if !selfOption.MatchString(s.options) {
			lines += fmt.Sprintf("%sagent %s %[2]s\n", indent, m.Label)
		}
		if !m.IsHost && m.Place != "" {
			lines += fmt.Sprintf("%splace %s %s\n", indent, m.Place, addresses)
		}
	}
	return lines
}

func withLineEndsOf(file []byte, lines string) []byte {
	if bytes.Contains(file, []byte("\r\n")) {
		lines = strings.ReplaceAll(lines, "\n", "\r\n")
	}
	return []byte(lines)
}
