package zone

import (
	"time"
)

// serial is the last serial used. Zone.storeMu guards it.
type serial struct {
	last     uint32
	known    bool
	everLive bool // so the file's serial no longer tells the versions apart
	raised   time.Time
}

// later compares as RFC 1982 does.
func later(a, b uint32) uint32 {
	if int32(a-b) > 0 {
		return a
	}
	return b
}

func (s *serial) restore(stored uint32) {
	if s.known {
		stored = later(s.last, stored)
	}
	s.last, s.known, s.everLive = stored, true, true
}

func (s *serial) next(inFile uint32) uint32 {
	if !s.known || !s.everLive {
		return inFile
	}
	return later(s.last+1, inFile)
}

// nextSerial stores the next serial, and then returns it.
func (z *Zone) nextSerial(content *Content, isLive bool) (uint32, error) {
	s := z.serial
	s.everLive = s.everLive || isLive
	next := s.next(content.soa.Serial)
	s.last, s.known, s.raised = next, true, time.Now()
	if content.Signed {
		// Its SOA is signed too. What follows it must still be later than both.
		if next, s.last = content.soa.Serial, content.soa.Serial; z.serial.known {
			s.last = later(z.serial.last, next)
		}
	}
	if s.everLive && z.disk.file != nil {
		if err := z.noteDisk(z.disk.file.SaveSerial(z.Origin, s.last)); err != nil {
			return 0, err
		}
	}
	z.serial = s
	return next, nil
}

// raiseSerial freezes a new snapshot if one is due: at once for a change of
// state, and once per TTL for loads.
func (z *Zone) raiseSerial(ttl time.Duration) {
	z.storeMu.Lock()
	defer z.storeMu.Unlock()
	last := z.snapshot.Load()
	z.mu.Lock()
	urgent := z.pending.urgent
	if last == nil || last.view.Signed || !urgent && (!z.pending.changed || time.Since(z.serial.raised) < ttl) {
		z.mu.Unlock()
		return
	}
	z.pending.changed, z.pending.urgent = false, false
	answers := last.view.answers()
	z.mu.Unlock()

	removed, added := last.changesTo(answers)
	if !urgent && len(removed)+len(added) == 0 {
		return // the loads have come back to what they were
	}
	serial, err := z.nextSerial(last.view.Content, true)
	if err != nil {
		z.mu.Lock()
		defer z.mu.Unlock()
		z.pending.AnswerChanged(urgent)
		return
	}
	soa := last.view.soaWith(serial)
	z.snapshot.Store(last.followedBy(step{last.soa, soa, removed, added}, answers))
	last.view.current.Store(soa)
	wake(z.changed)
}
