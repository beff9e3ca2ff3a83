// Package pack writes the result of a lookup as a reply, without allocating. Its
// bytes are those that CoreDNS's chain would send, so it compresses exactly where
// and as CoreDNS and miekg/dns do, and gives up where it cannot be sure.
package pack

import (
	"encoding/binary"

	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/plugin/dss/internal/authority"
	"github.com/coredns-dss/dss/plugin/internal/wirequery"
	"github.com/coredns-dss/dss/plugin/pkg/record"
)

const (
	flagAuthoritative = 1 << 10
	// flagsEchoed are RD and CD.
	flagsEchoed = 1<<8 | 1<<4

	// CoreDNS compresses a reply that fits only if it is longer than this.
	mostPlainIPv4 = 1480
	mostPlainIPv6 = 1220

	// MaxLen is the longest reply. It keeps every name within a pointer's reach.
	MaxLen = 4096
)

// Reply is what to send.
type Reply struct {
	Query  *wirequery.Query
	Result *authority.Result
	Scope  int // of Client Subnet, or ecs.NoScope

	// Mirrors is the answer's last part with its DSS records. It may have none.
	Mirrors
	Full bool // their form
}

// Packer keeps its room from one reply to the next.
type Packer struct {
	Reply
	out   []byte
	names names
	// doubt is by how much miekg/dns may overestimate the length.
	doubt int
	// addresses is where the first two records of the answer's last part start.
	addresses [2]int

	// The RRset at hand:
	owner        authority.Name
	ownerAt      int // where a pointer finds it, or 0
	typeClassTTL uint64
}

// Pack writes the reply over room, and reports whether it has the attached
// records. It returns nil if the reply would be truncated, or might be.
func (p *Packer) Pack(room []byte) (packed []byte, hasAttached bool) {
	p.out = room
	size := sizeOf(p.Query)
	if len(p.Attached) > 0 && p.Result.Name.IsRoot() {
		return nil, false // which no pointer stands for
	}
	if len(p.Attached) > 0 && p.write(true, true) && len(p.out) <= size {
		return p.out, true
	}
	mostPlain := min(size, mostPlainIPv6)
	if p.Query.Sender.Is4() {
		mostPlain = min(size, mostPlainIPv4)
	}
	isBeyondReach := len(p.Attached) > 0 && int(p.Query.BufferSize) > MaxLen
	switch {
	case isBeyondReach:
	case p.Query.AlwaysCompress:
		if p.write(true, false) && len(p.out)+p.doubt <= size {
			return p.out, false
		}
	case !p.write(false, false):
	case len(p.out)+p.doubt <= mostPlain:
		return p.out, false
	case len(p.out) > mostPlain && p.write(true, false) && len(p.out)+p.doubt <= size:
		return p.out, false
	}
	return nil, false
}

func sizeOf(q *wirequery.Query) int { return min(max(int(q.BufferSize), dns.MinMsgSize), MaxLen) }

// write reports false if the reply is far too long, or has a type that it cannot compress.
func (p *Packer) write(compress, attach bool) bool {
	q, r := p.Query, p.Result
	flags := wirequery.FlagResponse | q.Flags&flagsEchoed | uint16(r.Rcode())
	if r.IsAuthoritative() {
		flags |= flagAuthoritative
	}
	p.out = binary.BigEndian.AppendUint16(p.out[:0], q.ID)
	p.out = binary.BigEndian.AppendUint16(p.out, flags)
	p.out = append(p.out, 0, 1, 0, 0, 0, 0, 0, 0)
	p.out = append(p.out, q.Question...)
	p.doubt = 0
	p.names.reset(compress)
	p.names.note(p.asked(), wirequery.HeaderLen)

	answers, ok := p.section(r.Answer, len(p.Attached) > 0)
	additional := 0
	if attach && ok && len(p.out)+len(p.Attached) <= MaxLen {
		additional = len(p.Attached) / record.CompactLen
		p.out = p.appendAttached(p.out, addressesAt{p.ownerAt, p.addresses[0], p.addresses[1]}, p.Full)
	} else if attach {
		return false
	}
	authorities, authorityOK := p.section(r.Authority, false)
	hosts, additionalOK := p.section(r.Additional, false)
	additional += hosts
	p.out = q.AppendOPT(p.out, p.Scope)
	if q.HasEDNS {
		additional++
	}
	binary.BigEndian.PutUint16(p.out[6:], uint16(answers))
	binary.BigEndian.PutUint16(p.out[8:], uint16(authorities))
	binary.BigEndian.PutUint16(p.out[10:], uint16(additional))
	return ok && authorityOK && additionalOK
}

// asked returns the name as the question spells it.
func (p *Packer) asked() authority.Name { return p.Query.Question[:len(p.Query.Name)] }

// spelled gives an owner the question's case, as the chain does before it attaches.
func (p *Packer) spelled(owner authority.Name) authority.Name {
	if string(owner) == string(p.Query.Name) {
		return p.asked()
	}
	return owner
}

func (p *Packer) section(parts []authority.Part, echoCase bool) (count int, ok bool) {
	for i := range parts {
		part := &parts[i]
		owner := part.Owner
		if echoCase {
			owner = p.spelled(owner)
		}
		l := layoutOf(part.Type)
		p.startRRset(owner, part.Type, part.TTL)
		place := 0
		for rdata := range part.All() {
			if place < len(p.addresses) {
				p.addresses[place] = len(p.out)
			}
			place++
			if len(p.out)+len(rdata) > 2*MaxLen || !p.record(l, rdata) {
				return 0, false
			}
		}
		count += place
	}
	return count, true
}

func (p *Packer) startRRset(owner authority.Name, rrtype uint16, ttl uint32) {
	p.owner = owner
	p.ownerAt = 0
	p.typeClassTTL = joined(rrtype, ttl)
}

// joined returns TYPE, CLASS and TTL.
func joined(rrtype uint16, ttl uint32) uint64 {
	return uint64(rrtype)<<48 | dns.ClassINET<<32 | uint64(ttl)
}

func (p *Packer) header(length int) {
	out := p.out
	if p.ownerAt > 0 {
		out = binary.BigEndian.AppendUint16(out, pointerMark|uint16(p.ownerAt))
	} else {
		out, p.ownerAt = p.names.write(out, p.owner)
	}
	out = binary.BigEndian.AppendUint64(out, p.typeClassTTL)
	p.out = binary.BigEndian.AppendUint16(out, uint16(length))
}

func (p *Packer) record(l layout, rdata []byte) bool {
	p.header(len(rdata))
	start := len(p.out)
	p.doubt += l.doubt(rdata)
	switch {
	case !p.names.compress || l.names == noName:
		p.out = append(p.out, rdata...)
	case l.names == unknown || len(rdata) <= l.at:
		return false
	case l.names == noted:
		p.out = append(p.out, rdata...)
		p.names.note(authority.NameAt(rdata[l.at:]), start+l.at)
	default:
		p.out = append(p.out, rdata[:l.at]...)
		rest := rdata[l.at:]
		for range l.count {
			name := authority.NameAt(rest)
			p.out, _ = p.names.write(p.out, name)
			rest = rest[len(name):]
		}
		p.out = append(p.out, rest...)
		binary.BigEndian.PutUint16(p.out[start-2:], uint16(len(p.out)-start))
	}
	return true
}
