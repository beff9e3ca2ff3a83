package dss

import (
	"net/netip"
	"slices"

	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/internal/thishost"
	"github.com/coredns-dss/dss/plugin/dss/internal/answer"
	"github.com/coredns-dss/dss/plugin/dss/internal/authority"
)

// precedesDynupdate reports whether a message is ours, though that plugin would take it.
func (b *serverBlock) precedesDynupdate(r *dns.Msg) bool {
	question := r.Question[0]
	if r.Opcode == dns.OpcodeUpdate {
		z := b.zones.exactly(question.Name)
		return z != nil && z.takesUpdates()
	}
	name, ok := authority.AppendName(nil, question.Name)
	if !ok || r.Opcode != dns.OpcodeQuery {
		return false
	}
	return question.Qtype == dns.TypeDS && b.zones.delegating(name) != nil || b.isDelegatedAway(name)
}

// isDelegatedAway reports whether a name is delegated to others among our zone's servers. They all run one Corefile,
// but only the one that is named gets the updates, so the others must refer to it. Behind NAT we cannot tell.
func (b *serverBlock) isDelegatedAway(name authority.Name) bool {
	_, view := b.zones.viewFor(name)
	if view == nil {
		return false
	}
	index := view.Index
	for ; len(name) > len(index.Origin()); name = name.Parent() {
		if index.Delegates(name) {
			isOurs := func(address netip.Addr) bool { return slices.Contains(b.addresses, address) }
			delegates := serversOf(index, name)
			return len(delegates) > 0 && !slices.ContainsFunc(delegates, isOurs) && slices.ContainsFunc(serversOf(index, index.Origin()), isOurs)
		}
	}
	return false
}

// serversOf returns the addresses that the zone has for a name's NS records.
func serversOf(index *authority.Zone, name authority.Name) (addresses []netip.Addr) {
	for target := range index.Node(name).RRset(dns.TypeNS).All() {
		host := index.Node(authority.Name(target).AppendLower(nil))
		for i := 0; host != nil && i < len(answer.Families); i++ {
			for data := range host.RRset(answer.Families[i]).All() {
				address, _ := netip.AddrFromSlice(data)
				addresses = append(addresses, address)
			}
		}
	}
	return addresses
}

// addressesOf returns those that a block listens on.
func addressesOf(hosts []string) (addresses []netip.Addr) {
	for _, host := range hosts {
		if address, err := netip.ParseAddr(host); err == nil && !address.IsUnspecified() {
			addresses = append(addresses, address)
			continue
		}
		assigned, _ := thishost.Addresses() // without them, dynupdate answers
		addresses = append(addresses, assigned...)
	}
	return addresses
}
