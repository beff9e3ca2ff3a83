// Command apilist writes the module's exported API to api.txt, one line for
// each thing that a program can use. A line that a change removes is a break.
package main

//go:generate go run .

import (
	"fmt"
	"go/importer"
	"go/token"
	"go/types"
	"io"
	"log"
	"os"
	"os/exec"
	"slices"
	"strings"
)

const libraries = "github.com/coredns-dss/dss/plugin/pkg/"

func main() {
	listing, err := exec.Command("go", "list", "-export", "-f", "{{.ImportPath}} {{.Export}}", libraries+"...").Output()
	if err != nil {
		log.Fatalf("go list: %v", err)
	}
	var lines []string
	for line := range strings.Lines(string(listing)) {
		path, compiled, _ := strings.Cut(strings.TrimSpace(line), " ")
		pkg, err := importer.ForCompiler(token.NewFileSet(), "gc", func(string) (io.ReadCloser, error) { return os.Open(compiled) }).Import(path)
		if err != nil {
			log.Fatal(err)
		}
		for _, name := range pkg.Scope().Names() {
			if object := pkg.Scope().Lookup(name); object.Exported() {
				lines = append(lines, describe(object)...)
			}
		}
	}
	slices.Sort(lines)
	if err := os.WriteFile("api.txt", []byte(strings.Join(lines, "\n")+"\n"), 0o644); err != nil {
		log.Fatal(err)
	}
}

func describe(object types.Object) []string {
	name, short := object.Pkg().Name()+"."+object.Name(), (*types.Package).Name
	line := func(name string, t types.Type) string { return name + " " + types.TypeString(t, short) }
	if constant, ok := object.(*types.Const); ok {
		return []string{fmt.Sprintf("%s = %s", line(name, object.Type()), constant.Val())}
	}
	named, ok := object.Type().(*types.Named)
	if !ok || named.Obj() != object {
		return []string{line(name, types.Unalias(object.Type()))}
	}
	lines := []string{line(name, named.Underlying())}
	if structure, ok := named.Underlying().(*types.Struct); ok {
		lines[0] = name + " struct"
		for field := range structure.Fields() {
			if field.Exported() {
				lines = append(lines, line(name+"."+field.Name(), field.Type()))
			}
		}
	}
	for method := range named.Methods() {
		if method.Exported() {
			lines = append(lines, line(name+"."+method.Name(), method.Type()))
		}
	}
	return lines
}
