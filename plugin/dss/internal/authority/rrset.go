package authority

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"iter"

	"github.com/miekg/dns"
)

// lengthLen is the size of RDLENGTH.
const lengthLen = 2

// RRset is the records of one type at one name.
type RRset struct {
	// Data has each record's RDLENGTH and RDATA, with no name compressed.
	Data   []byte
	TTL    uint32
	Type   uint16
	Covers uint16 // signatures form one set for each type, since each has its TTL
}

// IsEmpty reports whether there is no record.
func (s RRset) IsEmpty() bool { return len(s.Data) == 0 }

// All yields each record's RDATA.
func (s RRset) All() iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		for rest := s.Data; len(rest) > 0; {
			end := lengthLen + int(binary.BigEndian.Uint16(rest))
			if !yield(rest[lengthLen:end]) {
				return
			}
			rest = rest[end:]
		}
	}
}

// first returns the RDATA of a set that has one record.
func (s RRset) first() []byte { return s.Data[lengthLen:] }

func (s RRset) has(rdata []byte) bool {
	for other := range s.All() {
		if bytes.Equal(other, rdata) {
			return true
		}
	}
	return false
}

// AppendData appends one record to an RRset's Data.
func AppendData(data, rdata []byte) []byte {
	data = binary.BigEndian.AppendUint16(data, uint16(len(rdata)))
	return append(data, rdata...)
}

// AppendRRs appends the records in miekg/dns's form. They share no memory with the set.
func (s RRset) AppendRRs(rrs []dns.RR, owner string) []dns.RR {
	header := dns.RR_Header{Name: owner, Rrtype: s.Type, Class: dns.ClassINET, Ttl: s.TTL}
	if s.Type == dns.TypeA {
		return appendAs(rrs, header, s.Data)
	}
	for rdata := range s.All() {
		rrs = append(rrs, decode(header, rdata))
	}
	return rrs
}

// appendAs makes the commonest records with one allocation.
func appendAs(rrs []dns.RR, header dns.RR_Header, data []byte) []dns.RR {
	const size = lengthLen + 4
	all := make([]struct {
		dns.A
		address [4]byte
	}, len(data)/size)
	for i := range all {
		one := &all[i]
		copy(one.address[:], data[i*size+lengthLen:])
		one.A = dns.A{Hdr: header, A: one.address[:]}
		rrs = append(rrs, &one.A)
	}
	return rrs
}

func decode(header dns.RR_Header, rdata []byte) dns.RR {
	header.Rdlength = uint16(len(rdata))
	if survivesLibrary(header.Rrtype, rdata) {
		if rr, _, err := dns.UnpackRRWithHeader(header, rdata, 0); err == nil {
			return rr
		}
	}
	return &dns.RFC3597{Hdr: header, Rdata: hex.EncodeToString(rdata)}
}

// survivesLibrary reports whether miekg/dns packs the data as it has unpacked it.
func survivesLibrary(rrtype uint16, rdata []byte) bool {
	const longestText = 1024
	switch rrtype {
	case dns.TypeAMTRELAY, dns.TypeISDN:
		return false
	case dns.TypeCAA, dns.TypeURI:
		return len(rdata) <= longestText && bytes.IndexByte(rdata, '\\') < 0
	}
	return true
}
