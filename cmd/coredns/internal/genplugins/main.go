// Command genplugins turns plugin.cfg into the Go file that links the plugins
// and fixes their order.
package main

import (
	"fmt"
	"go/format"
	"log"
	"os"
	"strings"
)

const template = `// Code generated from plugin.cfg by genplugins. DO NOT EDIT.

package main

import (
%s)

var directives = []string{
%s}
`

func main() {
	log.SetFlags(0)
	if len(os.Args) != 3 {
		log.Fatal("usage: genplugins plugin.cfg OUTPUT.go")
	}
	config, err := os.ReadFile(os.Args[1])
	if err != nil {
		log.Fatal(err)
	}
	source, err := generate(os.Args[1], string(config))
	if err != nil {
		log.Fatal(err)
	}
	if err := os.WriteFile(os.Args[2], source, 0o644); err != nil {
		log.Fatal(err)
	}
}

func generate(file, config string) ([]byte, error) {
	var imports, names strings.Builder
	seen := map[string]bool{}
	for i, line := range strings.Split(config, "\n") {
		line, _, _ = strings.Cut(line, "#")
		if line = strings.TrimSpace(line); line == "" {
			continue
		}
		name, path, _ := strings.Cut(line, ":")
		if name == "" || path == "" {
			return nil, fmt.Errorf("%s:%d: expected NAME:PACKAGE, found %q", file, i+1, line)
		}
		if seen[name] {
			return nil, fmt.Errorf("%s:%d: %s is listed twice", file, i+1, name)
		}
		seen[name] = true
		if !strings.Contains(path, "/") {
			path = "github.com/coredns/coredns/plugin/" + path
		}
		fmt.Fprintf(&imports, "_ %q\n", path)
		fmt.Fprintf(&names, "%q,\n", name)
	}
	return format.Source(fmt.Appendf(nil, template, imports.String(), names.String()))
}
