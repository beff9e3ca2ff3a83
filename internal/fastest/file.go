package fastest

import (
	"bufio"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"io"
	"net/netip"
	"time"
)

// The stored form is in docs/architecture.md.
const fileMagic = "dss map 1\n"

var errDamaged = errors.New("it is damaged, or no map of this release")

// Save writes the RTT map. Measurements go on meanwhile.
func (a *RTTMap) Save(to io.Writer, now time.Time) error {
	e := a.snapshot.Load()
	sum := crc32.NewIEEE()
	out := bufio.NewWriter(io.MultiWriter(to, sum))
	b := binary.BigEndian.AppendUint64([]byte(fileMagic), uint64(now.Unix()))
	b = binary.BigEndian.AppendUint16(b, uint16(len(e.sites.all)))
	for _, site := range e.sites.all {
		b = binary.BigEndian.AppendUint16(b, uint16(site.id))
		b = binary.BigEndian.AppendUint64(b, uint64(site.heard.Load()))
		b = append(b, byte(len(site.addresses)))
		for _, address := range site.addresses {
			b = appendSized(b, address.AsSlice())
		}
	}
	b = binary.BigEndian.AppendUint32(b, uint32(e.networks.len()))
	_, _ = out.Write(b) // Flush reports it

	var words []byte
	for network := range e.networks.all() {
		words = words[:0]
		for _, f := range network.row.read() {
			if f != 0 {
				words = binary.BigEndian.AppendUint32(words, uint32(f))
			}
		}
		b = appendSized(b[:0], NetworkBytes(network.key.prefix()))
		b = appendSized(b, words)
		_, _ = out.Write(b)
	}
	if err := out.Flush(); err != nil {
		return err
	}
	_, err := to.Write(sum.Sum(nil))
	return err
}

func appendSized(b, data []byte) []byte { return append(append(b, byte(len(data))), data...) }

// NetworkBytes returns the 3 or 6 bytes of a /24 or /48.
func NetworkBytes(network netip.Prefix) []byte { return network.Addr().AsSlice()[:network.Bits()/8] }

// NetworkFrom undoes [NetworkBytes]. Any other length gives the zero Prefix.
func NetworkFrom(b []byte) netip.Prefix {
	var address [16]byte
	copy(address[:], b)
	switch len(b) {
	case 3:
		return NetworkOf(netip.AddrFrom4([4]byte(address[:])))
	case 6:
		return NetworkOf(netip.AddrFrom16(address))
	}
	return netip.Prefix{}
}

// Load replaces all that the RTT map has by what Save wrote. An error changes nothing.
func (a *RTTMap) Load(from io.Reader, now time.Time) error {
	in := &decoder{from: bufio.NewReader(from)}
	if string(in.bytes(len(fileMagic))) != fileMagic {
		return errDamaged
	}
	saved := time.Unix(int64(in.number(8)), 0)
	loaded := &snapshot{sites: in.sites()}
	count := in.number(4)
	in.require(count <= MaxNetworks)
	var entries []entry
	for ; count > 0 && !in.failed; count-- {
		network := NetworkFrom(in.sized())
		r := in.row(saved, now)
		if in.require(network.IsValid()) {
			entries = append(entries, entry{keyOf(network.Addr()), r})
		}
	}
	if sum := in.sum; in.number(crc32.Size) != uint64(sum) || in.failed {
		return errDamaged
	}
	loaded.networks = newIndex(entries)

	a.mu.Lock()
	defer a.mu.Unlock()
	a.tries.CompareAndSwap(nil, new(tries))
	a.snapshot.Store(loaded.swept(a.locate, a.limit, now))
	return nil
}

// decoder gives zeros after the first failure.
type decoder struct {
	from   *bufio.Reader
	buffer [256]byte
	sum    uint32
	failed bool
}

func (d *decoder) require(holds bool) bool {
	d.failed = d.failed || !holds
	return !d.failed
}

// bytes returns what holds until the next call.
func (d *decoder) bytes(n int) []byte {
	b := d.buffer[:n]
	if _, err := io.ReadFull(d.from, b); !d.require(err == nil) {
		clear(b)
	}
	d.sum = crc32.Update(d.sum, crc32.IEEETable, b)
	return b
}

func (d *decoder) number(size int) (n uint64) {
	for _, b := range d.bytes(size) {
		n = n<<8 | uint64(b)
	}
	return n
}

func (d *decoder) sized() []byte { return d.bytes(int(d.number(1))) }

func (d *decoder) sites() *Sites {
	sites := new(Sites)
	count := d.number(2)
	for d.require(count <= maxSites); count > 0 && !d.failed; count-- {
		site := &Site{id: SiteID(d.number(2))}
		site.heard.Store(int64(d.number(8)))
		for range d.number(1) {
			address, ok := netip.AddrFromSlice(d.sized())
			d.require(ok)
			site.addresses = append(site.addresses, address)
		}
		d.require(site.id != 0 && site.id <= maxSites && len(site.addresses) > 0)
		sites.all = append(sites.all, site)
	}
	return sites
}

// row drops the samples that have grown too old in the file, whose ticks may have wrapped.
func (d *decoder) row(saved, now time.Time) *row {
	const wordLen = 4
	r := new(row)
	words := d.sized()
	d.require(len(words)%wordLen == 0 && len(words) <= wordLen*rowLength)
	for i := 0; i < len(words) && !d.failed; i += wordLen {
		f := rttSample(binary.BigEndian.Uint32(words[i:]))
		measured := saved.Add(-f.age(tickOf(saved)).duration())
		if now.Sub(measured) <= lifetime.duration() {
			r.samples[i/wordLen].Store(uint32(f))
		}
	}
	return r
}
