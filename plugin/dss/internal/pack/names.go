package pack

import (
	"encoding/binary"

	"github.com/coredns-dss/dss/plugin/dss/internal/authority"
)

const pointerMark = 0xc000

// names compresses as miekg/dns does: to the first place at which the longest
// suffix stands in the same case.
type names struct {
	compress bool
	seen     []seenName
}

type seenName struct {
	name   authority.Name
	offset int
}

func (n *names) reset(compress bool) {
	n.compress = compress
	n.seen = n.seen[:0]
}

func (n *names) find(name authority.Name) (offset int, ok bool) {
	for i := range n.seen {
		if string(n.seen[i].name) == string(name) {
			return n.seen[i].offset, true
		}
	}
	return 0, false
}

// note takes a name that has been written in full.
func (n *names) note(name authority.Name, offset int) {
	isFirst := len(n.seen) == 0
	for rest := name; n.compress && !rest.IsRoot(); rest = rest.Parent() {
		if !isFirst {
			if _, ok := n.find(rest); ok {
				return
			}
		}
		n.seen = append(n.seen, seenName{rest, offset + len(name) - len(rest)})
	}
}

// write also returns where a pointer finds the whole name from now on, or 0.
func (n *names) write(out []byte, name authority.Name) (_ []byte, at int) {
	if !n.compress || name.IsRoot() {
		return append(out, name...), 0
	}
	at = len(out)
	for ; !name.IsRoot(); name = name.Parent() {
		if offset, ok := n.find(name); ok {
			if at == len(out) {
				at = offset
			}
			return binary.BigEndian.AppendUint16(out, pointerMark|uint16(offset)), at
		}
		n.seen = append(n.seen, seenName{name, len(out)})
		out = append(out, name[:1+name[0]]...)
	}
	return append(out, 0), at
}
