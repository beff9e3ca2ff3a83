package publish

// serial is the last serial used.
type serial struct {
	last     uint32
	known    bool
	everLive bool // so the file's serial no longer tells the versions apart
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
	*s = serial{last: stored, known: true, everLive: true}
}

func (s *serial) next(inFile uint32) uint32 {
	if !s.known || !s.everLive {
		return inFile
	}
	return later(s.last+1, inFile)
}

// advance returns the serial to serve next, and the state after it.
func (s serial) advance(inFile uint32, signed, isLive bool) (uint32, serial) {
	s.everLive = s.everLive || isLive
	next := s.next(inFile)
	after := serial{last: next, known: true, everLive: s.everLive}
	if !signed {
		return next, after
	}
	// Its SOA is signed too. What follows it must still be later than both.
	after.last = inFile
	if s.known {
		after.last = later(s.last, inFile)
	}
	return inFile, after
}
