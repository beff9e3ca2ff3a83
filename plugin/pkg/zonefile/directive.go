package zonefile

import (
	"errors"
	"fmt"
	"path/filepath"
	"slices"

	"github.com/coredns-dss/dss/internal/durable"
)

func (r *reader) directive(name string, args []token, s *scope, at position) (err error) {
	switch name {
	case "$ORIGIN":
		if len(args) != 1 {
			return errors.New("expected $ORIGIN NAME")
		}
		var origin string
		if origin, err = absoluteName(args[0].text, s.origin); err == nil {
			s.origin = origin
		}
	case "$TTL":
		if len(args) != 1 {
			return errors.New("expected $TTL TIME, such as $TTL 1h")
		}
		r.defaultTTL, err = parseTTL(args[0].text)
		r.hasDefaultTTL = true
	case "$INCLUDE":
		err = r.include(args, s, at)
	case "$GENERATE":
		err = r.generate(args, s, at)
	default:
		return fmt.Errorf("unknown directive %s; expected $ORIGIN, $TTL, $INCLUDE or $GENERATE", name)
	}
	if err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	return nil
}

func (r *reader) include(args []token, s *scope, at position) error {
	if len(args) != 1 && len(args) != 2 {
		return errors.New("expected FILE [ORIGIN]; put a file name with spaces in quotes")
	}
	path, err := findInclude(args[0].text, at.file, r.path)
	if err != nil {
		return err
	}
	switch {
	case slices.ContainsFunc(r.open, func(open string) bool { return samePath(open, path) }):
		return fmt.Errorf("%s is already being read: the includes form a cycle", path)
	case len(r.open) > maxIncludeDepth:
		return fmt.Errorf("includes may nest %d deep; include %s from the zone file instead", maxIncludeDepth, path)
	case len(r.report.Files) > maxIncludes:
		return fmt.Errorf("a zone may have %d includes; join some of the files", maxIncludes)
	}
	if err := durable.RefusePipe(path); err != nil {
		return err
	}
	inner := scope{origin: s.origin, owner: s.owner, badOwner: s.badOwner}
	if len(args) == 2 {
		if inner.origin, err = absoluteName(args[1].text, s.origin); err != nil {
			return err
		}
	}
	s.runs.end(&r.report)
	if err := r.readFile(path, inner); err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	return nil
}

func samePath(a, b string) bool {
	a, _ = filepath.Abs(a)
	b, _ = filepath.Abs(b)
	return a == b
}
