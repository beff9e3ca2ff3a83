package webcheck

import (
	"crypto/tls"
	"fmt"
	"testing"
	"testing/synctest"
	"time"
)

func TestNewTicketsDoNotPutTheFullHandshakeOff(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var s Session
		var full []int
		for second := 0; second < 70; second += 2 {
			if _, resumes := s.Get(""); !resumes {
				full = append(full, second)
			}
			s.Put("", new(tls.ClientSessionState))
			time.Sleep(2 * time.Second)
		}
		if fmt.Sprint(full) != "[0 30 60]" {
			t.Errorf("full handshakes in the seconds %v", full)
		}
	})
}
