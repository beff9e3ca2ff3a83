package record

import (
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"net/netip"

	"github.com/miekg/dns"
)

const headerLen = 12

// Attached returns the DSS records in the additional section of a packed
// message, in order, with their pointers resolved. It fails if a pointer does
// not land on the first byte of an A or AAAA record in the answer section.
//
// Call it only on bytes from a server that speaks DSS: a forwarder that
// reorders the answer leaves pointers that look right and are not.
func Attached(message []byte) ([]DSS, error) {
	if len(message) < headerLen {
		return nil, fmt.Errorf("a message of %d bytes has no header", len(message))
	}
	count := func(section int) int { return int(binary.BigEndian.Uint16(message[4+2*section:])) }
	offset := headerLen
	for range count(0) {
		_, end, err := dns.UnpackDomainName(message, offset)
		if err != nil {
			return nil, fmt.Errorf("question: %w", err)
		}
		offset = end + 4
	}

	var records []DSS
	addresses := map[int]netip.Addr{}
	firstAdditional := count(1) + count(2)
	for i := range firstAdditional + count(3) {
		if offset >= len(message) {
			return nil, fmt.Errorf("the message ends before record %d", i+1)
		}
		rr, end, err := dns.UnpackRR(message, offset)
		if err != nil {
			return nil, fmt.Errorf("record %d: %w", i+1, err)
		}
		if address, ok := AddressOf(rr); ok && i < count(1) {
			addresses[offset] = address
		}
		offset = end
		if i < firstAdditional {
			continue
		}
		if d, ok := FromRR(rr); ok {
			records = append(records, d)
		} else if IsCompact(rr) {
			rdata := message[end-CompactLen : end]
			address, ok := addresses[int(binary.BigEndian.Uint16(rdata))-pointerMark]
			if !ok {
				return nil, fmt.Errorf("record %d: the DSS pointer %s names no address in the answer; a forwarder may have repacked the message",
					i+1, hex.EncodeToString(rdata[:2]))
			}
			records = append(records, unpackFields(address, rdata[2:]))
		}
	}
	return records, nil
}
