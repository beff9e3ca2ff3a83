// Package coredns has all that leans on the insides of CoreDNS, for which it has no
// interface or makes no promise. Each assumption has a test here, and a row in
// docs/architecture.md.
package coredns

import (
	"sync"

	clog "github.com/coredns/coredns/plugin/pkg/log"
)

var log = clog.NewWithPlugin("dss")

// warned has the assumptions that have failed. They are few.
var warned sync.Map

// assumptionFails says once what this CoreDNS does otherwise, and what follows from that.
func assumptionFails(what, consequence string) {
	if _, again := warned.LoadOrStore(what, true); !again {
		log.Warningf("%s, so %s; was dss built for this version of CoreDNS?", what, consequence)
	}
}
