package zonefile

import (
	"errors"
	"fmt"
	"strings"
)

type token struct {
	text   string // with its escapes, without its quotes
	quoted bool
	glued  bool // no space before it, as the value in alpn="h2"
}

// line is one record or directive, however many lines its parentheses span.
type line struct {
	number   int
	indented bool // so it has no owner
	tokens   []token
}

type lexer struct {
	text   string
	offset int
	number int // of the line at offset, less one
	tokens []token
}

// next returns the next line that holds anything, valid until the next call.
// At the end of the text it returns a line with no tokens and no error.
func (l *lexer) next() (line, error) {
	for l.offset < len(l.text) {
		current := line{number: l.number + 1, indented: isBlank(l.text[l.offset])}
		err := l.scanLine()
		if current.tokens = l.tokens; err != nil || len(current.tokens) > 0 {
			return current, err
		}
	}
	return line{}, nil
}

func (l *lexer) scanLine() error {
	l.tokens = l.tokens[:0]
	start, depth, tokenEnd := l.offset, 0, -1
	var err error
	for l.offset < len(l.text) {
		switch c := l.text[l.offset]; {
		case l.offset-start > maxLineBytes:
			l.offset = len(l.text) // what follows cannot be told from this record
		case c == '\n':
			l.offset++
			l.number++
			if depth == 0 {
				return err
			}
		case isBlank(c):
			l.offset++
		case c == ';':
			l.skipComment()
		case c == '(':
			l.offset++
			depth++
		case c == ')' && depth == 0:
			l.offset++
			err = errors.New(`")" has no "(" before it`)
		case c == ')':
			l.offset++
			depth--
		default:
			t := token{glued: l.offset == tokenEnd, quoted: c == '"'}
			if tokenErr := l.scanToken(&t); tokenErr != nil {
				err = tokenErr
			}
			l.tokens, tokenEnd = append(l.tokens, t), l.offset
		}
	}
	if l.offset-start > maxLineBytes {
		return fmt.Errorf("this record is longer than %d KiB; is a parenthesis left open?", maxLineBytes>>10)
	}
	if depth > 0 {
		return errors.New(`"(" is never closed`)
	}
	return err
}

func (l *lexer) skipComment() {
	if n := strings.IndexByte(l.text[l.offset:], '\n'); n >= 0 {
		l.offset += n
	} else {
		l.offset = len(l.text)
	}
}

func (l *lexer) scanToken(t *token) error {
	if t.quoted {
		l.offset++
	}
	start := l.offset
	var err error
	for ; l.offset < len(l.text); l.offset++ {
		c := l.text[l.offset]
		if c == '\n' || c == '"' || !t.quoted && (isBlank(c) || c == ';' || c == '(' || c == ')') {
			break
		}
		if c == '\\' {
			if escapeErr := checkEscape(l.text[l.offset+1:]); escapeErr != nil {
				err = escapeErr
			} else {
				l.offset++
			}
		}
	}
	t.text = l.text[start:l.offset]
	if !t.quoted {
		return err
	}
	if !strings.HasPrefix(l.text[l.offset:], `"`) {
		return errors.New("the quote is not closed on this line")
	}
	l.offset++
	return err
}

// checkEscape checks what follows a backslash. miekg/dns would read a short
// or too large decimal escape as some other byte.
func checkEscape(rest string) error {
	if rest == "" || rest[0] == '\n' {
		return errors.New("the line ends in a backslash; use parentheses to continue a record")
	}
	if isDigit(rest[0]) && (len(rest) < 3 || !isDigit(rest[1]) || !isDigit(rest[2]) || rest[:3] > "255") {
		return errors.New(`expected three digits from \000 to \255 after the backslash`)
	}
	return nil
}

func isBlank(c byte) bool { return c == ' ' || c == '\t' }

func isDigit(c byte) bool { return '0' <= c && c <= '9' }
