package webcheck

import (
	"crypto/tls"
	"sync"
	"time"
)

// resumeFor is how long a bad certificate can go unseen.
const resumeFor = 30 * time.Second

// Session lets the checks of one mirror resume a TLS session, which spares the
// mirror a signature and the sending of its certificates. The zero value is ready.
type Session struct {
	mu         sync.Mutex
	state      *tls.ClientSessionState
	verifiedAt time.Time
}

// Get implements [tls.ClientSessionCache].
func (s *Session) Get(string) (*tls.ClientSessionState, bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.state == nil || time.Since(s.verifiedAt) >= resumeFor {
		s.state = nil
		s.verifiedAt = time.Now()
	}
	return s.state, s.state != nil
}

// Put implements [tls.ClientSessionCache].
func (s *Session) Put(_ string, state *tls.ClientSessionState) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.state = state
}
