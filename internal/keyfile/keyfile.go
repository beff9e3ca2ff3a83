// Package keyfile reads TSIG keys in the forms that BIND and its tools read.
// Errors never quote a secret.
package keyfile

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/internal/textenc"
)

const (
	maxBytes    = 1 << 24
	maxIncludes = 10000
	maxDepth    = 16
)

var usable = []string{dns.HmacSHA1, dns.HmacSHA224, dns.HmacSHA256, dns.HmacSHA384, dns.HmacSHA512}

// leftover matches what editors and package managers leave beside a file.
var leftover = regexp.MustCompile(`^[.#]|~$|\.(bak|old|orig|swp|tmp|dpkg-\w+|ucf-\w+|rpm(new|save|orig))$`)

// Key is a TSIG key. Name and Algorithm are lower case, with the last dot.
type Key struct {
	Name      string
	Algorithm string
	Secret    string // base64
	Place     string // FILE:LINE

	algorithmPlace string
}

// CheckAlgorithm refuses a key that BIND can use and we cannot: HMAC-MD5, or a MAC that is cut short.
func (k Key) CheckAlgorithm() error {
	if slices.Contains(usable, k.Algorithm) {
		return nil
	}
	return fmt.Errorf("%s: %w", cmp.Or(k.algorithmPlace, k.Place), errAlgorithm)
}

var errAlgorithm = errors.New("algorithm: expected hmac-sha256, hmac-sha384, hmac-sha512, hmac-sha224 or hmac-sha1; make a new key with dssctl keygen")

// Read returns the keys of a file, and of those that it includes.
func Read(path string) ([]Key, error) {
	var r reader
	err := r.read(path, 0)
	return r.keys, err
}

// ReadAll is [Read] for a file, or for each file of a directory. It leaves out
// hidden files, backups and directories.
func ReadAll(path string) ([]Key, error) {
	if info, err := os.Stat(path); err != nil || !info.IsDir() {
		return Read(path)
	}
	entries, err := os.ReadDir(path)
	if err != nil {
		return nil, fmt.Errorf("key directory: %w", err)
	}
	var all []Key
	for _, entry := range entries {
		file := filepath.Join(path, entry.Name())
		info, err := os.Stat(file)
		if leftover.MatchString(entry.Name()) || err == nil && !info.Mode().IsRegular() {
			continue
		}
		keys, err := Read(file)
		if err != nil {
			return nil, err
		}
		all = append(all, keys...)
	}
	return all, nil
}

type reader struct {
	keys     []Key
	includes int
}

func (r *reader) read(path string, depth int) error {
	text, err := load(path)
	if err != nil {
		return err
	}
	if key, isOld, err := parseOldForm(path, text); isOld {
		r.keys = append(r.keys, key)
		return err
	}
	p := parser{reader: r, path: path, depth: depth, rest: text, line: 1}
	if err := p.parse(); err != nil {
		return fmt.Errorf("%s: %w", p.place(), err)
	}
	return nil
}

func load(path string) (string, error) {
	f, err := os.Open(path)
	if err != nil {
		return "", fmt.Errorf("key file: %w", err)
	}
	defer f.Close()
	data, err := io.ReadAll(io.LimitReader(f, maxBytes+1))
	if len(data) > maxBytes {
		err = fmt.Errorf("a key file may hold %d MiB", maxBytes>>20)
	}
	if err == nil {
		data, err = textenc.Decode(data)
	}
	if err != nil {
		return "", fmt.Errorf("%s: %w", path, err)
	}
	return string(data), nil
}

func withoutSpace(text string) string { return strings.Join(strings.Fields(text), "") }
