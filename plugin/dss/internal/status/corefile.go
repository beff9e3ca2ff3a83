package status

import "sync/atomic"

// corefileStale is for the whole process, as the Corefile is.
var corefileStale atomic.Bool

// SetCorefileStale says whether the last reload of the Corefile has failed.
func SetCorefileStale(stale bool) { corefileStale.Store(stale) }
