// Command coredns is CoreDNS with the plugins that plugin.cfg lists.
package main

//go:generate go run ./internal/genplugins ../../plugin.cfg zplugins.go

import (
	"log"

	"github.com/coredns/caddy"
	"github.com/coredns/coredns/core/dnsserver"
	"github.com/coredns/coredns/coremain"

	"github.com/coredns-dss/dss/cmd/internal/cli"
)

func main() {
	if err := dnsserver.SetDirectives(directives); err != nil {
		log.Fatal(err)
	}
	caddy.AppVersion += "+dss-" + cli.Version()
	reportToSystemd()
	coremain.Run()
}
