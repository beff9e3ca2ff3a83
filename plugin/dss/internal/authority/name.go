package authority

import (
	"bytes"

	"github.com/miekg/dns"
)

const (
	// MaxNameLen is the size of the longest name (RFC 1035 §2.3.4).
	MaxNameLen  = 255
	maxLabelLen = 63
	maxLabels   = MaxNameLen / 2
)

// Name is a domain name as on the wire, without compression. Those that are
// looked up or compared are in lower case.
type Name []byte

// AppendName appends a name that is given as miekg/dns spells it, in lower case.
// It reports false if that is no name.
func AppendName(dst []byte, text string) (Name, bool) {
	start := len(dst)
	dst = append(dst, make([]byte, len(text)+1)...)
	end, err := dns.PackDomainName(text, dst, start, nil, false)
	if err != nil || end == start || end-start > MaxNameLen {
		return dst[:start], false
	}
	lower(dst[start:end])
	return dst[:end], true
}

// AppendLower appends the name in lower case.
func (n Name) AppendLower(dst []byte) []byte {
	dst = append(dst, n...)
	lower(dst[len(dst)-len(n):])
	return dst
}

// lower need not tell labels from their lengths, which are all below 'A'.
func lower(name []byte) {
	for i, c := range name {
		if c-'A' < 26 {
			name[i] = c + 'a' - 'A'
		}
	}
}

// String spells the name as miekg/dns does.
func (n Name) String() string {
	text, _, _ := dns.UnpackDomainName(n, 0) // which fails for no name that we make
	return text
}

// NameAt returns the name that a record's data, or a part of it, starts with.
func NameAt(data []byte) Name {
	end := 0
	for data[end] != 0 {
		end += 1 + int(data[end])
	}
	return data[:end+1]
}

// IsRoot reports whether the name has no label.
func (n Name) IsRoot() bool { return len(n) == 1 }

// Parent returns the name less its first label. It is not for the root.
func (n Name) Parent() Name { return n[1+n[0]:] }

func (n Name) label() []byte { return n[1 : 1+n[0]] }

func (n Name) isWildcard() bool { return n[0] == 1 && n[1] == '*' }

// Within reports whether the name is another or below it.
func (n Name) Within(other Name) bool {
	for len(n) > len(other) {
		n = n.Parent()
	}
	return bytes.Equal(n, other)
}

// below returns the ancestor, or the name itself, that is one label below an encloser.
func (n Name) below(encloser Name) Name {
	for len(n.Parent()) > len(encloser) {
		n = n.Parent()
	}
	return n
}

// compare is the canonical order of RFC 4034 §6.1.
func compare(a, b Name) int {
	var roomA, roomB [maxLabels]uint8
	startsA := a.appendStarts(roomA[:0])
	startsB := b.appendStarts(roomB[:0])
	for i := 1; i <= min(len(startsA), len(startsB)); i++ {
		labelA := a[startsA[len(startsA)-i]:].label()
		labelB := b[startsB[len(startsB)-i]:].label()
		if order := bytes.Compare(labelA, labelB); order != 0 {
			return order
		}
	}
	return len(startsA) - len(startsB)
}

func (n Name) appendStarts(starts []uint8) []uint8 {
	for rest := n; !rest.IsRoot(); rest = rest.Parent() {
		starts = append(starts, uint8(len(n)-len(rest)))
	}
	return starts
}

// Next returns the name that follows in canonical order (RFC 4471 §3.1.2).
func (n Name) Next() Name {
	if len(n)+2 <= MaxNameLen {
		return append(Name{1, 0}, n...)
	}
	return n.NextBeside()
}

// NextBeside returns the first name after this one and all that are below it.
func (n Name) NextBeside() Name {
	if n.IsRoot() {
		return n
	}
	label := bytes.Clone(n.label())
	if len(label) < maxLabelLen && len(n) < MaxNameLen {
		return join(append(label, 0), n.Parent())
	}
	for len(label) > 0 && label[len(label)-1] == 0xff {
		label = label[:len(label)-1]
	}
	if len(label) == 0 {
		return n.Parent().NextBeside()
	}
	last := &label[len(label)-1]
	*last++
	if *last == 'A' {
		*last = 'Z' + 1
	}
	return join(label, n.Parent())
}

func join(label []byte, parent Name) Name {
	name := append(Name{byte(len(label))}, label...)
	return append(name, parent...)
}
