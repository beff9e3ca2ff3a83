// Package wholehost has what senders and the server must agree on for updates
// that name an address and not its records. See docs/protocol.md.
package wholehost

import "strings"

// Owner returns the name that stands for every name of a zone. A prerequisite
// that it has DSS records holds only on a server that knows these updates, so
// all others refuse them.
func Owner(origin string) string { return "_dss." + strings.TrimPrefix(origin, ".") }
