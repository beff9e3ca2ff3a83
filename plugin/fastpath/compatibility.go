package fastpath

import (
	"errors"
	"fmt"
	"slices"

	"github.com/coredns-dss/dss/internal/coredns"
)

// checkNeighbours looks at all that share an address, for what concerns its socket or who gets a query.
func (own *instance) checkNeighbours(sites []coredns.Site) error {
	for _, site := range sites {
		isOurZone := slices.ContainsFunc(sites, func(other coredns.Site) bool { return other.Zone == site.Zone && own.blocks[other.Block] != nil })
		var clash string
		switch {
		case site.Port == "0":
			return errors.New("it needs a fixed port")
		case site.NumSockets > 0:
			clash = "multisocket"
		case site.ProxyProtoConnPolicy != nil:
			clash = "proxyproto"
		case site.Handler("shed") != nil:
			clash = "shed"
		case site.ViewName != "" && isOurZone:
			clash = "view"
		case site.UDPDecorateWriterFunc != nil && own.blocks[site.Block] == nil:
			clash = "a plugin that decorates the UDP writer"
		default:
			continue
		}
		return fmt.Errorf("it cannot work beside %s, in the block of %s; take one of the two out", clash, site.Zone)
	}
	return nil
}
