// Package heldback tells the command that a Corefile reload has left a zone file
// unserved. CoreDNS knows only of reloads that fail whole.
package heldback

import "sync/atomic"

var anyZone atomic.Bool

// Note says that a zone keeps its last good version.
func Note() { anyZone.Store(true) }

// Take reports whether one has been noted since the last call.
func Take() bool { return anyZone.Swap(false) }
