package report

import (
	"crypto/rand"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"os"
	"regexp"
	"slices"
	"strings"

	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/plugin/pkg/textfile"
)

const maxKeyFileBytes = 1 << 20

var (
	algorithms = []string{dns.HmacSHA1, dns.HmacSHA224, dns.HmacSHA256, dns.HmacSHA384, dns.HmacSHA512}
	keyName    = regexp.MustCompile(`^([\w-]{1,63}\.)+$`)
)

// Key is a TSIG key. Name and Algorithm are lower case, with the last dot.
type Key struct {
	Name      string
	Algorithm string
	Secret    string // base64
}

// NewKey makes an HMAC-SHA256 key.
func NewKey(name string) (Key, error) {
	key := Key{Name: dns.CanonicalName(name), Algorithm: dns.HmacSHA256}
	if _, ok := dns.IsDomainName(key.Name); !ok || !keyName.MatchString(key.Name) {
		return Key{}, fmt.Errorf("key name %q: expected letters, digits, \"-\", \"_\" and dots", name)
	}
	secret := make([]byte, 32)
	rand.Read(secret)
	key.Secret = base64.StdEncoding.EncodeToString(secret)
	return key, nil
}

// Text returns the key in BIND's format, secret included.
func (k Key) Text() string {
	return fmt.Sprintf("key \"%s\" {\n\talgorithm %s;\n\tsecret \"%s\";\n};\n", k.Name, strings.TrimSuffix(k.Algorithm, "."), k.Secret)
}

// ReadKey reads a file with one key in BIND's format. Errors never quote the secret.
func ReadKey(path string) (Key, error) {
	f, err := os.Open(path)
	if err != nil {
		return Key{}, fmt.Errorf("key file: %w", err)
	}
	defer f.Close()
	data, err := io.ReadAll(io.LimitReader(f, maxKeyFileBytes))
	if err == nil {
		data, err = textfile.Decode(data)
	}
	if err != nil {
		return Key{}, fmt.Errorf("%s: %w", path, err)
	}
	p := keyParser{rest: string(data), line: 1}
	key, err := p.parse()
	if err != nil {
		return Key{}, fmt.Errorf("%s:%d: %w", path, p.line, err)
	}
	return key, nil
}

var (
	keyFiller = regexp.MustCompile(`^(?:[\s\x{a0}]+|#.*|//.*|/\*(?s:.*?)\*/)*`)
	keyToken  = regexp.MustCompile(`^(?:"[^"]*"|[{};]|[^\s\x{a0}{};"]+)`)
)

type keyParser struct {
	rest string
	line int
}

// next returns the next token without its quotes, or "" if there is none.
func (p *keyParser) next() string {
	filler := keyFiller.FindString(p.rest)
	token := keyToken.FindString(p.rest[len(filler):])
	if p.rest = p.rest[len(filler)+len(token):]; token != "" {
		p.line += strings.Count(filler+token, "\n")
	}
	return strings.Trim(token, `"`)
}

func (p *keyParser) parse() (Key, error) {
	if !strings.EqualFold(p.next(), "key") {
		return Key{}, errors.New(`expected key "NAME" { algorithm …; secret "…"; }; as written by dssctl keygen or tsig-keygen`)
	}
	key := Key{Name: dns.CanonicalName(strings.TrimSpace(p.next()))}
	if _, ok := dns.IsDomainName(key.Name); !ok || key.Name == "." || p.next() != "{" {
		return Key{}, errors.New(`expected the key's name and "{"`)
	}
	for word := p.next(); word != "}"; word = p.next() {
		if err := key.set(strings.ToLower(word), p); err != nil {
			return Key{}, err
		}
	}
	if key.Algorithm == "" || key.Secret == "" {
		return Key{}, errors.New("a key needs both an algorithm and a secret")
	}
	word := p.next()
	if word == ";" {
		word = p.next()
	}
	if word != "" {
		return Key{}, errors.New("expected the file to end after one key; give each key a file of its own")
	}
	return key, nil
}

func (k *Key) set(field string, p *keyParser) error {
	switch {
	case field == "algorithm" && k.Algorithm == "":
		if k.Algorithm = dns.CanonicalName(p.next()); !slices.Contains(algorithms, k.Algorithm) {
			return errors.New("algorithm: expected hmac-sha256, hmac-sha384, hmac-sha512, hmac-sha224 or hmac-sha1; make a new key with dssctl keygen")
		}
	case field == "secret" && k.Secret == "":
		k.Secret = strings.Join(strings.Fields(p.next()), "")
		if secret, err := base64.StdEncoding.DecodeString(k.Secret); err != nil || len(secret) == 0 {
			return errors.New("secret: expected base64 in straight quotes; was it cut short?")
		}
	default:
		return errors.New(`expected algorithm, secret (each once) or "}"`)
	}
	if p.next() != ";" {
		return fmt.Errorf(`expected ";" after the %s`, field)
	}
	return nil
}
