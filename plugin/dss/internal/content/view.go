package content

import (
	"bytes"
	"encoding/binary"
	"sync/atomic"

	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/plugin/dss/internal/answer"
	"github.com/coredns-dss/dss/plugin/dss/internal/authority"
)

// View is what queries read: one zone file under one policy.
type View struct {
	*Content
	Live    map[string]*answer.Name // the names with DSS, by owner
	Origin  string
	current atomic.Pointer[currentSOA]
	list    []*answer.Name // by index
}

type currentSOA struct {
	record *dns.SOA
	set    authority.RRset
}

// NewView returns a view that has no SOA yet; see [View.SetSOA].
func NewView(origin string, content *Content, names []*answer.Name) *View {
	v := &View{Content: content, Live: make(map[string]*answer.Name, len(names)), Origin: origin, list: names}
	for _, n := range names {
		v.Live[n.Owner] = n
	}
	return v
}

// SOA returns the SOA with the current serial.
func (v *View) SOA() *dns.SOA { return v.current.Load().record }

// SOASet is [View.SOA] for a lookup.
func (v *View) SOASet() authority.RRset { return v.current.Load().set }

// SetSOA changes the serial that is served.
func (v *View) SetSOA(soa *dns.SOA) {
	const serialFromEnd = 5 * 4
	set := v.Index.Node(v.Index.Origin()).RRset(dns.TypeSOA)
	set.Data = bytes.Clone(set.Data)
	binary.BigEndian.PutUint32(set.Data[len(set.Data)-serialFromEnd:], soa.Serial)
	v.current.Store(&currentSOA{soa, set})
}

// NegativeTTL returns for how long a denial holds (RFC 2308 §3).
func (v *View) NegativeTTL() uint32 { return min(v.soa.Hdr.Ttl, v.soa.Minttl) }

// List returns the names with DSS, by their index.
func (v *View) List() []*answer.Name { return v.list }

// NameOf returns nil for a node without DSS.
func (v *View) NameOf(node *authority.Node) *answer.Name {
	if node.Live == authority.NotLive || int(node.Live) >= len(v.list) {
		return nil
	}
	return v.list[node.Live]
}

// Source returns the name whose records answer for a name: itself, or a wildcard. It returns "" if there is none.
func (v *View) Source(text string) string {
	name, ok := authority.AppendName(nil, text)
	if !ok {
		return ""
	}
	if node := v.Index.Source(name); node != nil {
		return node.Name.String()
	}
	return ""
}

func (v *View) node(text string) *authority.Node {
	name, _ := authority.AppendName(nil, text) // no node has the empty name
	return v.Index.Node(name)
}

// IsInUse reports whether exactly this name has records (RFC 2136 §2.4.4).
func (v *View) IsInUse(name string) bool {
	node := v.node(name)
	return node != nil && !node.IsEmpty()
}

// RRset returns the records of a type at exactly this name.
func (v *View) RRset(name string, rrtype uint16) []dns.RR {
	if n := v.Live[name]; n != nil && authority.IsLiveType(rrtype) {
		return n.Answer().For(rrtype).Answer
	}
	if name == v.Origin && rrtype == dns.TypeSOA {
		return []dns.RR{v.SOA()}
	}
	node := v.node(name)
	if node == nil {
		return nil
	}
	var rrs []dns.RR
	for _, set := range node.RRsets() {
		if set.Type == rrtype {
			rrs = set.AppendRRs(rrs, name)
		}
	}
	return rrs
}
