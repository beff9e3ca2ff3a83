package zonefile

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
)

// Severity says how bad a problem is.
type Severity string

// The severities.
const (
	Error   Severity = "error"   // the zone does not load
	Warning Severity = "warning" // it loads, but this is probably a mistake
	Hint    Severity = "hint"    // it could be better
)

// Problem is something wrong at one place. Line is 0 for the file as a whole.
type Problem struct {
	File     string   `json:"file"`
	Line     int      `json:"line"`
	Severity Severity `json:"severity"`
	Message  string   `json:"message"`
}

// String returns "file:line: message", with the severity unless it is [Error].
func (p Problem) String() string {
	place := position{p.File, p.Line}
	if p.Severity == Error {
		return fmt.Sprintf("%s: %s", place, p.Message)
	}
	return fmt.Sprintf("%s: %s: %s", place, p.Severity, p.Message)
}

// Report is what reading a zone found besides its records.
type Report struct {
	Problems []Problem // by file and line
	Files    []File    // every file that was read or tried, the zone file first
	counts   map[Severity]int
}

// Err returns the first error and the number of others, or nil.
func (r *Report) Err() error {
	i := slices.IndexFunc(r.Problems, func(p Problem) bool { return p.Severity == Error })
	if i < 0 {
		return nil
	}
	if more := r.counts[Error] - 1; more > 0 {
		return fmt.Errorf("%s (and %d more; `dssctl check` lists them)", r.Problems[i], more)
	}
	return errors.New(r.Problems[i].String())
}

type position struct {
	file string
	line int
}

func (p position) String() string {
	if p.line == 0 {
		return p.file
	}
	return fmt.Sprintf("%s:%d", p.file, p.line)
}

func (r *Report) add(severity Severity, at position, message string) {
	r.counts[severity]++
	if n := r.counts[severity]; n > maxProblems {
		return
	} else if n == maxProblems {
		message += fmt.Sprintf(" (this is %s %d; no more are listed)", severity, n)
	}
	r.Problems = append(r.Problems, Problem{at.file, at.line, severity, message})
}

func (r *Report) fail(at position, err error) { r.add(Error, at, err.Error()) }

func (r *Report) warn(at position, message string) { r.add(Warning, at, message) }

func (r *Report) full() bool { return r.counts[Error] >= maxProblems }

func (r *Report) sort() {
	order := map[string]int{}
	for i, f := range slices.Backward(r.Files) {
		order[f.Path] = i
	}
	slices.SortStableFunc(r.Problems, func(a, b Problem) int {
		// What concerns the whole file often follows from a bad line, so it comes last.
		return cmp.Or(cmp.Compare(order[a.File], order[b.File]), cmp.Compare(uint(a.Line-1), uint(b.Line-1)))
	})
}
