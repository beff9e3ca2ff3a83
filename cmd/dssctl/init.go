package main

import (
	"errors"
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/oschwald/maxminddb-golang/v2"
	"github.com/spf13/cobra"

	"github.com/coredns-dss/dss/cmd/dssctl/internal/starter"
	"github.com/coredns-dss/dss/cmd/internal/cli"
	"github.com/coredns-dss/dss/internal/durable"
	"github.com/coredns-dss/dss/internal/thishost"
)

// Where the Debian package and the image have their configuration, and the package its service.
const (
	packageDirectory = "/etc/dss"
	packageUnit      = "/lib/systemd/system/dss-coredns.service"
)

// hiddenFromService follows ProtectHome and PrivateTmp in that unit.
var hiddenFromService = regexp.MustCompile(`^/(home|root|run/user|tmp|var/tmp)/`)

func initCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "init ZONE NAME MIRROR...", Short: "Write the files for a name server and its mirrors' agents", Args: cobra.MinimumNArgs(3),
		Long: `Write a zone file, a Corefile, keys, and each agent's settings, and print what to
run next. Nothing is overwritten.

NAME is the service's name in ZONE, or @ for the zone's own. Each MIRROR is

  [LABEL=]ADDRESS[,ADDRESS]...[@LATITUDE,LONGITUDE]

With prefixes for its addresses it is a pool, which machines join and leave.`,
		Example: `  dssctl init example.com www 192.0.2.1 192.0.2.2
  dssctl init example.com www --ns 192.0.2.53 fra=192.0.2.1,2001:db8::1@50.11,8.68 nyc=192.0.2.2@40.71,-74.01
  dssctl init example.com www 192.0.2.64/26`,
	}
	site := &starter.Site{Today: time.Now().UTC()}
	flags := cmd.Flags()
	flags.SortFlags = false
	directory := flags.String("dir", ".", "write into this `DIRECTORY`; the Debian package reads "+packageDirectory)
	servers := flags.StringArray("ns", nil, "the `ADDRESS[,ADDRESS]` of a name server; repeats (default: this host's, towards the first mirror)")
	flags.Uint16Var(&site.Port, "port", 443, "the service's TCP `PORT`")
	flags.StringVar(&site.Check, "check", "tcp", "how the name server checks the mirrors: `tcp|none|PATH`; a path is fetched by HTTPS on port 443, else by HTTP")
	flags.StringArrayVar(&site.Databases, "geoip", nil, "a city or ASN database `FILE` in MaxMind's format; repeats")
	clients := flags.StringArray("place", nil, "where clients are, as `PREFIX@LATITUDE,LONGITUDE`; repeats")
	flags.Uint16Var(&site.DNSPort, "dns-port", 53, "the name servers' `PORT`")
	cmd.RunE = cli.Action(func(cmd *cobra.Command, args []string) error {
		site.Zone = args[0]
		site.Service = args[1]
		if err := completeSite(site, args[2:], *servers, *clients); err != nil {
			return cli.Usage(err)
		}
		if len(*servers) == 0 {
			cmd.PrintErrf("The name server is taken to be this host, at %s. --ns names another address.\n", site.Servers[0].Texts()[0])
		}
		return writeSite(cmd, site, *directory)
	})
	return cmd
}

func completeSite(site *starter.Site, mirrors, servers, clients []string) error {
	var errs [4]error
	site.Mirrors, errs[0] = cli.Each("MIRROR", mirrors, starter.ParseMirror)
	site.Servers, errs[1] = cli.Each("--ns", servers, starter.ParseServer)
	site.Clients, errs[2] = cli.Each("--place", clients, starter.ParseClients)
	site.Databases, errs[3] = cli.Each("--geoip", site.Databases, databasePath)
	if err := errors.Join(errs[:]...); err != nil {
		return err
	}
	if len(site.Servers) == 0 {
		own, err := ownServer(site.Mirrors[0].Prefixes[0])
		if err != nil {
			return fmt.Errorf("give the name server's address with --ns, since this host has no route to the first mirror: %w", err)
		}
		site.Servers = []starter.Network{own}
	}
	site.Bind = len(site.Servers) == 1 && isThisHost(site.Servers[0])
	return site.Complete()
}

func databasePath(path string) (string, error) {
	database, err := maxminddb.Open(path)
	if err != nil {
		return "", fmt.Errorf("%s: %w", path, err)
	}
	defer database.Close()
	return filepath.Abs(path)
}

func ownServer(mirror netip.Prefix) (starter.Network, error) {
	target := mirror.Addr()
	if !mirror.IsSingleIP() {
		target = target.Next() // a subnet's first address may count as its broadcast
	}
	address, err := thishost.AddressTowards(target)
	if err != nil {
		return starter.Network{}, err
	}
	return starter.ParseServer(address.String())
}

// isThisHost is false behind NAT, where the public address cannot be bound.
func isThisHost(server starter.Network) bool {
	return !slices.ContainsFunc(server.Prefixes, func(p netip.Prefix) bool { return !thishost.Has(p.Addr()) })
}

func runnerFor(directory string) starter.Runner {
	_, unitErr := os.Stat(packageUnit)
	switch {
	case directory != packageDirectory:
	case unitErr == nil:
		return starter.Package
	case os.Getenv(durable.DirectoryVariable) != "":
		return starter.Image
	}
	return starter.ByHand
}

func writeSite(cmd *cobra.Command, site *starter.Site, directory string) error {
	directory, err := filepath.Abs(directory)
	if err != nil {
		return err
	}
	runner := runnerFor(directory)
	for _, database := range site.Databases {
		if runner == starter.Package && hiddenFromService.MatchString(database) {
			return cli.Usage(fmt.Errorf("--geoip: the service cannot see %s; move it to %s", database, packageDirectory))
		}
	}
	files, err := site.Files()
	if err != nil {
		return err
	}
	return writeFiles(cmd, site, directory, files)
}

// writeFiles says what it has written, and what to do next.
func writeFiles(cmd *cobra.Command, site *starter.Site, directory string, files []starter.File, edits ...starter.Edit) error {
	next, err := site.NextSteps(directory, runnerFor(directory))
	if err != nil {
		return err
	}
	if err := starter.Write(directory, files, edits...); err != nil {
		return err
	}
	var paths []string
	for _, f := range files {
		paths = append(paths, f.Path)
	}
	for _, edit := range edits {
		paths = append(paths, strings.TrimPrefix(edit.Path, directory+string(filepath.Separator)))
	}
	slices.Sort(paths)
	if out := jsonOutput(cmd); out != nil {
		return out.Encode(struct {
			Directory string   `json:"directory"`
			Files     []string `json:"files"`
		}{directory, paths})
	}
	_, err = fmt.Fprintf(cmd.OutOrStdout(), "Wrote for %s, in %s:\n\n    %s\n\n%s", strings.TrimSuffix(site.Service, "."), directory, strings.Join(paths, "\n    "), next)
	return err
}
