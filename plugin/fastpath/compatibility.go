package fastpath

import (
	"fmt"

	"github.com/coredns-dss/dss/internal/coredns"
)

// clash looks at all that share an address, for what concerns its socket or who gets a query. It returns "" if there is none.
func (own *instance) clash(sites []coredns.Site) string {
	isOurs := map[string]bool{}
	for _, site := range sites {
		isOurs[site.Zone] = isOurs[site.Zone] || own.blocks[site.Block] != nil
	}
	for _, site := range sites {
		var other string
		switch {
		case site.NumSockets > 0:
			other = "multisocket"
		case site.Handler("shed") != nil:
			other = "shed"
		case site.ViewName != "" && isOurs[site.Zone]:
			other = "view"
		case own.hook.HasOtherDecorator(site):
			other = "a plugin that decorates the UDP writer"
		default:
			continue
		}
		return fmt.Sprintf("it cannot work beside %s, in the block of %s", other, site.Zone)
	}
	return ""
}
