package limit

import (
	"encoding/binary"

	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/plugin/internal/wirequery"
)

// Where the header has them (RFC 1035 §4.1.1).
const (
	flagsAt      = 2
	questionsAt  = 4
	answersAt    = 6
	authorityAt  = 8
	additionalAt = 10

	flagTruncated = 1 << 1 // in the first byte of the flags
	pointerMark   = 0xc0
	emptyOPTLen   = 1 + wirequery.RecordFixedLen
)

// Tally counts replies that were past the rate.
type Tally struct{ shrunk, truncated int }

// Shrink makes a packed reply of ours small, in place. It cuts only at the end, so no
// pointer moves. If the addresses were drawn, the first is a fair draw by itself.
func (t *Tally) Shrink(reply []byte, queryLen int, isDrawn bool) []byte {
	parts := split(reply)
	opt := reply[parts.optStart:parts.optEnd]
	answers, authority := count(reply, answersAt), count(reply, authorityAt)
	end := parts.authorityEnd
	if isDrawn && parts.toFirstAddress > 0 && authority == 0 {
		answers, end = parts.toFirstAddress, parts.firstAddressEnd
	}
	// A referral needs its glue (RFC 9471), and so goes whole or by TCP.
	mayBeReferral := answers == 0 || parts.endsInCNAME && authority > 0
	if !mayBeReferral && !IsLarge(end+len(opt), queryLen) {
		t.shrunk++
		return finish(reply[:end], answers, authority, opt)
	}
	t.truncated++
	reply[flagsAt] |= flagTruncated
	if len(opt) > 0 && IsLarge(parts.questionEnd+len(opt), queryLen) {
		opt = opt[:emptyOPTLen]
		binary.BigEndian.PutUint16(opt[emptyOPTLen-2:], 0)
	}
	return finish(reply[:parts.questionEnd], 0, 0, opt)
}

func finish(kept []byte, answers, authority int, opt []byte) []byte {
	binary.BigEndian.PutUint16(kept[answersAt:], uint16(answers))
	binary.BigEndian.PutUint16(kept[authorityAt:], uint16(authority))
	binary.BigEndian.PutUint16(kept[additionalAt:], uint16(min(len(opt), 1)))
	return append(kept, opt...)
}

// parts is where a reply can be cut.
type parts struct {
	questionEnd, authorityEnd int
	optStart, optEnd          int
	endsInCNAME               bool // the answer section
	// toFirstAddress counts the answer's records up to its first address. It is 0
	// unless only addresses of that type follow, and no signature.
	toFirstAddress, firstAddressEnd int
}

func split(reply []byte) (p parts) {
	end := wirequery.HeaderLen
	for range count(reply, questionsAt) {
		end = skipName(reply, end) + wirequery.TypeClassLen
	}
	p.questionEnd = end
	var rrtype, family uint16
	for i := range count(reply, answersAt) {
		rrtype, end = skipRecord(reply, end)
		if family == 0 && (rrtype == dns.TypeA || rrtype == dns.TypeAAAA) {
			family = rrtype
			p.toFirstAddress = i + 1
			p.firstAddressEnd = end
		} else if rrtype != family {
			p.toFirstAddress = 0
		}
	}
	p.endsInCNAME = rrtype == dns.TypeCNAME
	for range count(reply, authorityAt) {
		_, end = skipRecord(reply, end)
	}
	p.authorityEnd = end
	for range count(reply, additionalAt) {
		start := end
		if rrtype, end = skipRecord(reply, end); rrtype == dns.TypeOPT {
			p.optStart = start
			p.optEnd = end
		}
	}
	return p
}

func count(reply []byte, at int) int { return int(binary.BigEndian.Uint16(reply[at:])) }

func skipName(reply []byte, at int) int {
	for reply[at] != 0 {
		if reply[at] >= pointerMark {
			return at + wirequery.PointerLen
		}
		at += 1 + int(reply[at])
	}
	return at + 1
}

func skipRecord(reply []byte, at int) (rrtype uint16, end int) {
	at = skipName(reply, at)
	data := at + wirequery.RecordFixedLen
	return binary.BigEndian.Uint16(reply[at:]), data + count(reply, data-2)
}
