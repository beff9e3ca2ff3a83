package keyfile

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// It spells "not a secret".
const secret = "bm90IGEgc2VjcmV0"

func keyText(name, algorithm string) string {
	return fmt.Sprintf("key \"%s\" {\n\talgorithm %s;\n\tsecret \"%s\";\n};\n", name, algorithm, secret)
}

// readFiles reads a directory with these files.
func readFiles(t *testing.T, files map[string]string) string {
	t.Chdir(t.TempDir())
	for name, text := range files {
		if err := os.MkdirAll(filepath.Dir(name), 0o700); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(name, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	keys, err := ReadAll(".")
	if err != nil {
		return err.Error()
	}
	var found []string
	for _, key := range keys {
		if key.Secret != secret {
			t.Errorf("%s has the secret %q", key.Name, key.Secret)
		}
		found = append(found, fmt.Sprint(key.Place, " ", key.Name, " ", key.CheckAlgorithm() == nil))
	}
	return strings.Join(found, "; ")
}

func TestWhatBINDReads(t *testing.T) {
	one := keyText("a", "hmac-sha256")
	for want, files := range map[string]map[string]string{
		"k:2 a. true; k:6 b. true": {"k": "# ours\n" + one + keyText("B.", `"HMAC-SHA1"`)},
		"k:1 a. true":              {"k": one, ".hidden": "x", "k~": "x", "k.dpkg-old": "x", "sub/k": "x", "empty": "// none\n"},
		"sub/i:1 a. true":          {"k": `include "sub/j";`, "sub/j": `include "i";`, "sub/i": one},
		"rndc.conf:2 a. true":      {"rndc.conf": "options { default-key \"a\"; };\n" + one + "server x { addresses { ::1; }; };"},
		"k:1 a. false; k:5 b. false; k:9 c. false": {
			"k": keyText("a", "hmac-md5") + keyText("b", "HMAC-MD5.SIG-ALG.REG.INT") + keyText("c", "hmac-sha256-128"),
		},
		"Ka.+163+00001.key:1 a. true; Ka.+163+00001.private:1 a. true": {
			"Ka.+163+00001.key":     "a. IN KEY 512 3 163 bm90IGEg c2VjcmV0\n",
			"Ka.+163+00001.private": "Private-key-format: v1.3\nAlgorithm: 163 (HMAC_SHA256)\nKey: " + secret + "\nBits: AAA=\n",
		},
	} {
		if got := readFiles(t, files); got != want {
			t.Errorf("got  %s\nwant %s", got, want)
		}
	}
}

func TestErrorsNameFileLineAndCause(t *testing.T) {
	one := keyText("a", "hmac-sha256")
	for want, files := range map[string]map[string]string{
		"k:5: expected key":                 {"k": one + secret},
		"k:6: expected key":                 {"k": one + "\n\"" + secret},
		"k:2: algorithm":                    {"k": keyText("a", "sha256")},
		"k:3: expected algorithm":           {"k": strings.TrimSuffix(one, "};\n")},
		"k:1: sub/i:3: secret":              {"k": `include "sub/i";`, "sub/i": strings.Replace(one, "V0", "V", 1)},
		"k:1: key file: open gone":          {"k": `include "gone";`},
		"k:1: too many includes":            {"k": `include "k";`},
		`k:1: expected "}"`:                 {"k": `options { "a`},
		"private:1: this is a DNSSEC key":   {"Ka.+013+00001.private": "PrivateKey: " + secret},
		`private:1: expected a line "Key:"`: {"Ka.+163+00001.private": "Key: !" + secret},
	} {
		if got := readFiles(t, files); !strings.Contains(got, want) || strings.Contains(got, secret[:8]) {
			t.Errorf("got  %s\nwant %s", got, want)
		}
	}
}

func FuzzKeyFile(f *testing.F) {
	f.Add("/* c */ options { a; };" + keyText("a", "hmac-sha256"))
	parse := func(text string) ([]Key, error) {
		p := parser{reader: new(reader), rest: text, depth: maxDepth} // so that it opens no file
		err := p.parse()
		return p.keys, err
	}
	f.Fuzz(func(t *testing.T, text string) {
		keys, _ := parse(text)
		for _, key := range keys {
			again, err := parse(fmt.Sprintf(`key "%s" { algorithm %s; secret "%s"; };`, key.Name, key.Algorithm, key.Secret))
			if err != nil || again[0].Name != key.Name || again[0].Algorithm != key.Algorithm || again[0].Secret != key.Secret {
				t.Fatalf("%q read back as %q, %v", key, again, err)
			}
		}
	})
}
