package main

import (
	"cmp"
	"fmt"
	"log"
	"os"
	"slices"
	"strings"

	"github.com/spf13/pflag"
)

// fromEnvironment fills the flags that the command line has not set.
func fromEnvironment(set *pflag.FlagSet) (err error) {
	var known []string
	set.VisitAll(func(f *pflag.Flag) {
		name := variablePrefix + strings.ToUpper(strings.ReplaceAll(f.Name, "-", "_"))
		known = append(known, name)
		text := os.Getenv(name)
		if f.Changed || text == "" {
			return
		}
		values := []string{text}
		if f.Name == "source" {
			values = splitSources(text)
		}
		for _, value := range values {
			if setErr := set.Set(f.Name, value); setErr != nil {
				err = fmt.Errorf("%s: %w", name, setErr)
			}
		}
	})
	for _, warning := range unknownVariables(os.Environ(), known) {
		log.Print("warning: ", warning)
	}
	return err
}

const variablePrefix = "LOAD_AGENT_"

// unknownVariables names those that look meant for us, each with the known one that starts most like it.
func unknownVariables(environment, known []string) (warnings []string) {
	for _, entry := range environment {
		name, _, _ := strings.Cut(entry, "=")
		plain := strings.ToUpper(strings.ReplaceAll(strings.TrimSpace(name), "-", "_"))
		if !strings.HasPrefix(plain, variablePrefix) || slices.Contains(known, name) {
			continue
		}
		closest := slices.MaxFunc(known, func(a, b string) int { return cmp.Compare(commonStart(a, plain), commonStart(b, plain)) })
		hint := "`load-agent --help` lists the settings"
		if commonStart(closest, plain) >= len(variablePrefix)+3 {
			hint = "is " + closest + " meant?"
		}
		warnings = append(warnings, fmt.Sprintf("%s is no setting, and is ignored; %s", name, hint))
	}
	return warnings
}

func commonStart(a, b string) (length int) {
	for length < min(len(a), len(b)) && a[length] == b[length] {
		length++
	}
	return length
}

// splitSources splits at commas, but a command may have its own and so takes all the rest.
func splitSources(text string) []string {
	var specs []string
	for more := true; more; {
		if text = strings.TrimSpace(text); strings.HasPrefix(text, "exec:") {
			return append(specs, text)
		}
		var spec string
		spec, text, more = strings.Cut(text, ",")
		specs = append(specs, strings.TrimSpace(spec))
	}
	return specs
}
