package report

import (
	"crypto/rand"
	"encoding/base64"
	"fmt"
	"regexp"
	"strings"

	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/internal/keyfile"
)

var keyName = regexp.MustCompile(`^([\w-]{1,63}\.)+$`)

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
	keys, err := keyfile.Read(path)
	switch {
	case err != nil:
		return Key{}, err
	case len(keys) == 0:
		return Key{}, fmt.Errorf("%s:1: expected key \"NAME\" { … }; but the file has none", path)
	case len(keys) > 1:
		return Key{}, fmt.Errorf("%s: expected the file to end after one key; give each key a file of its own", keys[1].Place)
	}
	key := keys[0]
	if err := key.CheckAlgorithm(); err != nil {
		return Key{}, err
	}
	return Key{Name: key.Name, Algorithm: key.Algorithm, Secret: key.Secret}, nil
}
