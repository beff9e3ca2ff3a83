package keyfile

import (
	"encoding/base64"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/internal/durable"
)

var (
	filler    = regexp.MustCompile(`^(?:[\s\x{a0}]+|#.*|//.*|/\*(?s:.*?)\*/)*`)
	token     = regexp.MustCompile(`^(?:"[^"]*"|[{};]|[^\s\x{a0}{};"]+)`)
	algorithm = regexp.MustCompile(`^hmac-(md5(\.sig-alg\.reg\.int)?|sha(1|224|256|384|512))(-\d+)?\.$`)
)

// parser reads the syntax of named.conf.
type parser struct {
	*reader
	path  string
	depth int
	rest  string
	line  int
}

func (p *parser) place() string { return fmt.Sprintf("%s:%d", p.path, p.line) }

// next returns the next token without its quotes, or "" if there is none.
func (p *parser) next() string {
	skipped := filler.FindString(p.rest)
	found := token.FindString(p.rest[len(skipped):])
	p.rest = p.rest[len(skipped)+len(found):]
	if p.rest != "" || found != "" {
		p.line += strings.Count(skipped+found, "\n")
	}
	return strings.Trim(found, `"`)
}

func (p *parser) parse() error {
	for {
		var err error
		switch word := strings.ToLower(p.next()); {
		case word == "" && p.rest == "":
			return nil
		case word == ";":
		case word == "key":
			err = p.key()
		case word == "include":
			err = p.include()
		case word == "options" || word == "server" || word == "controls": // as in rndc.conf
			err = p.skipBlock()
		default:
			err = errors.New(`expected key "NAME" { algorithm …; secret "…"; }; as written by dssctl keygen or tsig-keygen`)
		}
		if err != nil {
			return err
		}
	}
}

func (p *parser) key() error {
	key := Key{Name: dns.CanonicalName(strings.TrimSpace(p.next())), Place: p.place()}
	if _, ok := dns.IsDomainName(key.Name); !ok || key.Name == "." || p.next() != "{" {
		return errors.New(`expected the key's name and "{"`)
	}
	for word := p.next(); word != "}"; word = p.next() {
		if err := p.field(&key, strings.ToLower(word)); err != nil {
			return err
		}
	}
	if key.Algorithm == "" || key.Secret == "" {
		return errors.New("a key needs both an algorithm and a secret")
	}
	p.keys = append(p.keys, key)
	return nil
}

func (p *parser) field(key *Key, name string) error {
	switch {
	case name == "algorithm" && key.Algorithm == "":
		key.Algorithm = dns.CanonicalName(p.next())
		key.algorithmPlace = p.place()
		if !algorithm.MatchString(key.Algorithm) {
			return errAlgorithm
		}
	case name == "secret" && key.Secret == "":
		key.Secret = withoutSpace(p.next())
		if !isSecret(key.Secret) {
			return errors.New("secret: expected base64 in straight quotes; was it cut short?")
		}
	default:
		return errors.New(`expected algorithm, secret (each once) or "}"`)
	}
	if p.next() != ";" {
		return fmt.Errorf(`expected ";" after the %s`, name)
	}
	return nil
}

func isSecret(text string) bool {
	secret, err := base64.StdEncoding.DecodeString(text)
	return err == nil && len(secret) > 0
}

// include looks beside the file, and then where BIND would: in the working directory.
func (p *parser) include() error {
	path := p.next()
	p.includes++
	if p.depth == maxDepth || p.includes > maxIncludes {
		return errors.New("too many includes; does a file include itself?")
	}
	beside := filepath.Join(filepath.Dir(p.path), path)
	if _, err := os.Stat(beside); err == nil && !filepath.IsAbs(path) {
		path = beside
	}
	if err := durable.RefusePipe(path); err != nil {
		return err
	}
	return p.read(path, p.depth+1)
}

func (p *parser) skipBlock() error {
	for depth := 0; p.rest != ""; {
		before := p.rest
		switch p.next() {
		case "{":
			depth++
		case "}":
			depth--
			if depth <= 0 {
				return nil
			}
		}
		if p.rest == before {
			break // at a quote that is never closed
		}
	}
	return errors.New(`expected "}"`)
}
