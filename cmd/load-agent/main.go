// Command load-agent reports a mirror's load to its name servers.
package main

import (
	"fmt"
	"log"
	"os"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/coredns-dss/dss/cmd/internal/cli"
)

func main() {
	log.SetFlags(log.LstdFlags | log.LUTC)
	var f flags
	root := &cobra.Command{
		Use:   "load-agent {--name NAME | --zone ZONE} --address ADDRESS --key-file FILE [--server HOST[:PORT]]...",
		Short: "Report this mirror's load to its name servers",
		Long: `Report this mirror's load to its name servers, by signed DNS updates.

Each flag can also come from the environment: --key-file is LOAD_AGENT_KEY_FILE.
Separate several values with commas there. On SIGTERM the agent reports the
mirror DOWN and exits.`,
		Args:                  cobra.NoArgs,
		DisableFlagsInUseLine: true,
		RunE: cli.Action(func(cmd *cobra.Command, _ []string) error {
			if err := fromEnvironment(cmd.Flags()); err != nil {
				return cli.Usage(err)
			}
			a, err := f.agent()
			if err != nil {
				return err
			}
			return a.run(cmd.Context())
		}),
	}
	f.define(root.Flags())
	root.CompletionOptions.HiddenDefaultCmd = true
	os.Exit(cli.Run(root))
}

// fromEnvironment fills the flags that the command line has not set.
func fromEnvironment(set *pflag.FlagSet) (err error) {
	set.VisitAll(func(f *pflag.Flag) {
		name := "LOAD_AGENT_" + strings.ToUpper(strings.ReplaceAll(f.Name, "-", "_"))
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
	return err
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
