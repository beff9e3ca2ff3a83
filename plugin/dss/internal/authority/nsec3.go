package authority

import (
	"bytes"
	"crypto/sha1"
	"encoding/base32"
	"encoding/binary"
	"math"
	"slices"

	"github.com/miekg/dns"
)

// Where the fields are that NSEC3 and NSEC3PARAM start with (RFC 5155 §3.2).
const (
	algorithmAt  = 0
	flagsAt      = 1
	iterationsAt = 2
	saltLenAt    = 4
	saltAt       = 5
)

var hashEncoding = base32.NewEncoding("0123456789abcdefghijklmnopqrstuv").WithPadding(base32.NoPadding)

// hashedChain is the NSEC3 records of one set of parameters.
type hashedChain struct {
	iterations uint16
	salt       []byte
	links      []hashedLink // by hash
}

type hashedLink struct {
	hash [sha1.Size]byte
	node *Node
}

// newHashedChain takes the first chain that an NSEC3PARAM names (RFC 5155 §7.3).
// It is empty if there is none.
func newHashedChain(apex *Node, nodes []*Node) hashedChain {
	for parameters := range apex.RRset(dns.TypeNSEC3PARAM).All() {
		chain, ok := chainWith(parameters)
		if !ok || parameters[flagsAt] != 0 {
			continue
		}
		for _, n := range nodes {
			chain.link(n, apex)
		}
		if !chain.isEmpty() {
			slices.SortFunc(chain.links, func(a, b hashedLink) int { return bytes.Compare(a.hash[:], b.hash[:]) })
			return chain
		}
	}
	return hashedChain{}
}

func chainWith(rdata []byte) (hashedChain, bool) {
	if len(rdata) < saltAt || len(rdata) < saltAt+int(rdata[saltLenAt]) || rdata[algorithmAt] != dns.SHA1 {
		return hashedChain{}, false
	}
	salt := rdata[saltAt:][:rdata[saltLenAt]]
	return hashedChain{iterations: binary.BigEndian.Uint16(rdata[iterationsAt:]), salt: salt}, true
}

// link adds a node if it belongs to the chain.
func (c *hashedChain) link(n, apex *Node) {
	if n.Name.IsRoot() || !bytes.Equal(n.Name.Parent(), apex.Name) {
		return
	}
	hash, err := hashEncoding.AppendDecode(nil, n.Name.label())
	if err != nil || len(hash) != sha1.Size {
		return
	}
	for rdata := range n.RRset(dns.TypeNSEC3).All() {
		own, ok := chainWith(rdata)
		if ok && own.iterations == c.iterations && bytes.Equal(own.salt, c.salt) {
			c.links = append(c.links, hashedLink{[sha1.Size]byte(hash), n})
			return
		}
	}
}

func (c *hashedChain) isEmpty() bool { return len(c.links) == 0 }

// find returns the node whose record matches a name, or else covers it.
func (c *hashedChain) find(name Name) (n *Node, matches bool) {
	i, matches := slices.BinarySearchFunc(c.links, c.hash(name), func(l hashedLink, hash [sha1.Size]byte) int {
		return bytes.Compare(l.hash[:], hash[:])
	})
	if !matches {
		i = (i + len(c.links) - 1) % len(c.links) // the last covers what comes before the first
	}
	return c.links[i].node, matches
}

// hash follows RFC 5155 §5.
func (c *hashedChain) hash(name Name) [sha1.Size]byte {
	var room [MaxNameLen + math.MaxUint8]byte
	input := append(room[:0], name...)
	hash := sha1.Sum(append(input, c.salt...))
	for range c.iterations {
		input = append(room[:0], hash[:]...)
		hash = sha1.Sum(append(input, c.salt...))
	}
	return hash
}
