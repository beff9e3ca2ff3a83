// Package wholehost has what senders and the server must agree on for updates
// that name an address and not its records. See docs/protocol.md.
package wholehost

import (
	"strings"

	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/plugin/pkg/record"
)

// Owner returns the name that stands for every name of a zone.
func Owner(origin string) string { return "_dss." + strings.TrimPrefix(origin, ".") }

// Require adds the prerequisite that the owner has DSS records. That holds only
// on a server that knows these updates, so all others refuse them.
func Require(update *dns.Msg) {
	header := dns.RR_Header{Name: Owner(update.Question[0].Name), Rrtype: record.Type}
	update.RRsetUsed([]dns.RR{&dns.ANY{Hdr: header}})
}
