package zonefile

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
)

var (
	generateRange    = regexp.MustCompile(`^(\d{1,9})-(\d{1,9})(?:/(\d{1,9}))?$`)
	generateModifier = regexp.MustCompile(`^\{([-+]?\d{1,9})(?:,(\d{1,2})(?:,([doxXnN]))?)?\}`)
)

// generate expands BIND's $GENERATE START-STOP[/STEP] OWNER [TTL] [IN] TYPE DATA.
func (r *reader) generate(args []token, s *scope, at position) error {
	if len(args) < 4 {
		return errors.New("expected START-STOP[/STEP] OWNER [TTL] [IN] TYPE DATA")
	}
	start, stop, step, err := parseRange(args[0].text)
	if err != nil {
		return err
	}
	count := (stop-start)/step + 1
	if count > maxGenerate || r.generated+count > maxGenerated {
		return fmt.Errorf("%d records are too many: the limit is %d for one line and %d for a zone", count, maxGenerate, maxGenerated)
	}
	r.generated += count
	h, data, err := parseHeader(args[2:])
	if err != nil {
		return err
	}
	// BIND wants data of several fields in quotes. CoreDNS takes them bare.
	template := joinTokens(data, true)
	if len(data) == 1 {
		template = strings.ReplaceAll(data[0].text, `\"`, `"`)
	}
	if err := r.admitExpansion(args[1].text+" "+template, count, start, stop); err != nil {
		return err
	}
	for i := start; i <= stop; i += step {
		if err := r.generateOne(args[1].text, h, template, i, s.origin, at); err != nil {
			return fmt.Errorf("at %d: %w", i, err)
		}
	}
	return nil
}

// admitExpansion counts the lines as if they stood in the file. The longest is at one end of the range.
func (r *reader) admitExpansion(template string, count, start, stop int) error {
	first, _ := substitute(template, start) // the first record reports an error
	last, _ := substitute(template, stop)
	longest := max(len(first), len(last))
	if longest > (maxBytes-r.bytes)/count {
		return fmt.Errorf("%d records of %d bytes are too much: the limit is %d MiB for a zone, with all that it includes and generates", count, longest, maxBytes>>20)
	}
	r.bytes += count * longest
	return nil
}

func (r *reader) generateOne(owner string, h header, data string, i int, origin string, at position) (err error) {
	if owner, err = substitute(owner, i); err != nil {
		return err
	}
	if data, err = substitute(data, i); err != nil {
		return err
	}
	own := scope{origin: origin}
	if own.owner, err = absoluteName(owner, origin); err != nil {
		return err
	}
	l, err := (&lexer{text: data}).next()
	if err != nil {
		return err
	}
	defer own.runs.end(&r.report)
	return r.readRecord(h, l.tokens, &own, at)
}

func parseRange(text string) (start, stop, step int, err error) {
	step = 1
	m := generateRange.FindStringSubmatch(text)
	if m != nil {
		start, _ = strconv.Atoi(m[1])
		stop, _ = strconv.Atoi(m[2])
		if m[3] != "" {
			step, _ = strconv.Atoi(m[3])
		}
	}
	if m == nil || stop < start || step == 0 {
		return 0, 0, 0, fmt.Errorf("expected a rising range such as 1-20 or 0-254/2, found %q", text)
	}
	return start, stop, step, nil
}

// substitute puts i in the place of each $ and ${OFFSET,WIDTH,BASE}.
func substitute(template string, i int) (string, error) {
	var out strings.Builder
	for rest := template; rest != ""; {
		used := 1
		switch {
		case rest[0] == '\\' && len(rest) > 1:
			used = 2
			out.WriteString(rest[:2])
		case strings.HasPrefix(rest, "$$"):
			used = 2
			out.WriteByte('$')
		case strings.HasPrefix(rest, "${"):
			m := generateModifier.FindStringSubmatch(rest[1:])
			if m == nil {
				return "", fmt.Errorf("expected ${OFFSET[,WIDTH[,BASE]]} with a base of d, o, x, X, n or N, found %q", rest)
			}
			offset, _ := strconv.Atoi(m[1])
			width, _ := strconv.Atoi(m[2])
			used += len(m[0])
			out.WriteString(formatCounter(i+offset, width, m[3]))
		case rest[0] == '$':
			out.WriteString(strconv.Itoa(i))
		default:
			out.WriteByte(rest[0])
		}
		rest = rest[used:]
	}
	return out.String(), nil
}

func formatCounter(n, width int, base string) string {
	unsigned := uint32(n) // as in BIND, only a decimal has a sign
	switch base {
	case "", "d":
		return fmt.Sprintf("%0*d", width, n)
	case "N":
		return strings.ToUpper(nibbles(unsigned, width))
	case "n":
		return nibbles(unsigned, width)
	}
	return fmt.Sprintf("%0*"+base, width, unsigned)
}

// nibbles spells n as in ip6.arpa. The width counts the dots too.
func nibbles(n uint32, width int) string {
	var out []byte
	for len(out) == 0 || n > 0 || len(out) < width {
		if len(out)%2 == 1 {
			out = append(out, '.')
			continue
		}
		out = strconv.AppendInt(out, int64(n&0xf), 16)
		n >>= 4
	}
	return string(out)
}
