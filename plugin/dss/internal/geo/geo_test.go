package geo

import (
	"bytes"
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/maxmind/mmdbwriter/mmdbtype"
	"pgregory.net/rapid"

	"github.com/coredns-dss/dss/internal/fastest"
	"github.com/coredns-dss/dss/test/geodb"
)

func fileOf(t testing.TB, version int, entries ...geodb.Entry) *File {
	db, err := parse(geodb.Bytes(t, version, entries...))
	if err != nil {
		t.Fatal(err)
	}
	f := new(File)
	f.current.Store(db)
	return f
}

func placeAt(latitude, longitude float64) fastest.Place {
	place, _ := fastest.PlaceAt(latitude, longitude)
	return place
}

func describe(l *Locator, address string) string {
	client, bits := l.Locate(netip.MustParseAddr(address))
	latitude, longitude := client.Place.Degrees()
	return fmt.Sprintf("%.0f %.0f AS%d /%d", latitude, longitude, client.AS, bits)
}

func TestBothLayoutsASesAndPlaceLines(t *testing.T) {
	l := NewLocator(
		map[netip.Prefix]fastest.Place{
			netip.MustParsePrefix("10.1.128.0/18"): placeAt(5, 5),
			netip.MustParsePrefix("10.1.192.0/18"): placeAt(5, 5),
			netip.MustParsePrefix("10.1.255.1/32"): placeAt(6, 6),
		},
		[]*File{
			fileOf(t, 4, geodb.Flat("10.1.0.0/16", 50, 8), geodb.Flat("10.1.130.0/24", 1, 1), geodb.Flat("10.3.0.0/16", 0, 0)),
			fileOf(t, 6, geodb.City("2001:db8::/32", -34, 151), geodb.City("10.0.0.0/14", 40, -74)),
			fileOf(t, 6, geodb.AS("10.1.0.0/16", 64500)),
		}, false)
	for address, want := range map[string]string{
		"10.1.0.1":    "50 8 AS64500 /17",
		"10.1.130.1":  "5 5 AS64500 /18", // the city database has no say there
		"10.1.255.1":  "6 6 AS64500 /32",
		"10.3.0.1":    "40 -74 AS0 /16",
		"2001:db8::1": "-34 151 AS0 /32",
		"200.0.0.1":   "0 0 AS0 /1",
	} {
		if got := describe(l, address); got != want {
			t.Errorf("%s: got %s, want %s", address, got, want)
		}
	}
	if got := describe(NewLocator(nil, nil, false), "10.0.0.1"); got != "0 0 AS0 /0" {
		t.Errorf("without data: %s", got)
	}
}

func TestNumbersOfAnyTypeAndBadRecords(t *testing.T) {
	type text = mmdbtype.String
	flat := func(prefix string, record mmdbtype.Map) geodb.Entry {
		return geodb.Entry{Prefix: prefix, Record: record}
	}
	file := fileOf(t, 4,
		flat("10.1.0.0/16", mmdbtype.Map{"latitude": text("-33.87"), "longitude": text("151.21")}),
		flat("10.2.0.0/16", mmdbtype.Map{"lat": text("50"), "lng": text("8"), "asn": text("AS64500")}),
		flat("10.3.0.0/16", mmdbtype.Map{"location": mmdbtype.Map{"latitude": mmdbtype.Uint32(40), "longitude": mmdbtype.Int32(-74)}}),
		flat("10.4.0.0/16", mmdbtype.Map{"latitude": text(""), "longitude": text(""), "asn": mmdbtype.Map{"name": text("x")}}),
		flat("10.5.0.0/16", mmdbtype.Map{"latitude": text("north"), "longitude": text("8"), "asn": mmdbtype.Uint16(7)}),
		flat("10.6.0.0/16", mmdbtype.Map{"location": text("Paris")}),
		geodb.City("10.7.0.0/16", 151, -34))
	for i, want := range []string{"-34 151 AS0", "50 8 AS64500", "40 -74 AS0", "0 0 AS0", "0 0 AS7", "0 0 AS0", "0 0 AS0"} {
		if got := describe(NewLocator(nil, []*File{file}, false), fmt.Sprintf("10.%d.0.1", 1+i)); got != want+" /16" {
			t.Errorf("record %d: got %s, want %s", 1+i, got, want)
		}
	}
	if file.BadRecords() != 3 {
		t.Errorf("%d records are bad", file.BadRecords())
	}
}

func TestNetworksAtACountrysCentreAreNoNeighbours(t *testing.T) {
	for radius, want := range map[mmdbtype.Uint16]bool{20: true, 1000: false} {
		entry := geodb.City("11.0.0.0/8", 37.75, -97.82)
		entry.Record["location"].(mmdbtype.Map)["accuracy_radius"] = radius
		l := NewLocator(nil, []*File{fileOf(t, 4, entry)}, false)
		rttMap := fastest.NewRTTMap(l.Client)
		measurement := fastest.Measurement{Network: netip.MustParsePrefix("11.1.1.0/24"), RoundTrip: 10}
		if err := rttMap.Learn([]netip.Addr{netip.IPv6Loopback()}, []fastest.Measurement{measurement}, time.Unix(1e9, 0)); err != nil {
			t.Fatal(err)
		}
		near, _ := rttMap.Knows(l.Client(netip.MustParseAddr("11.1.2.1")))
		far, _ := rttMap.Knows(l.Client(netip.MustParseAddr("11.2.1.1")))
		if !near || far != want {
			t.Errorf("at a radius of %d km: in its /16 %v, in another %v", radius, near, far)
		}
	}
}

func TestWhoAQueryIsFor(t *testing.T) {
	const public, private = "203.0.113.53", "10.9.9.53"
	l := NewLocator(map[netip.Prefix]fastest.Place{netip.MustParsePrefix("10.1.0.0/16"): placeAt(1, 1)},
		[]*File{fileOf(t, 4, geodb.Flat("198.51.100.0/24", 2, 2), geodb.Flat("10.2.0.0/16", 3, 3))}, false)
	rttMap := fastest.NewRTTMap(l.Client)
	for _, network := range []string{"192.168.1.0/24", "192.0.2.0/24"} {
		measurement := fastest.Measurement{Network: netip.MustParsePrefix(network), RoundTrip: 1}
		if err := rttMap.Learn([]netip.Addr{netip.IPv6Loopback()}, []fastest.Measurement{measurement}, time.Unix(1e9, 0)); err != nil {
			t.Fatal(err)
		}
	}
	for _, c := range []struct{ why, subnet, sender, want string }{
		{"a database knows it", "198.51.100.0", public, "198.51.100.0/24"},
		{"it has been measured", "192.0.2.0", public, "192.0.2.0/"},
		{"so has a neighbour", "192.0.3.0", public, "192.0.3.0/"},
		{"nothing is known of it", "11.0.0.0", public, public},
		{"PowerDNS's private customer", "127.0.0.1", public, public},
		{"a mirror's LAN", "192.168.1.0", public, public},
		{"the same, from inside", "192.168.1.0", private, "192.168.1.0/"},
		{"private, with a place", "10.1.7.0", public, "10.1.7.0/16"},
		{"private, in a database", "10.2.7.0", public, public},
		{"the same, from inside", "10.2.7.0", private, "10.2.7.0/16"},
		{"mapped", "::ffff:198.51.100.0", public, "198.51.100.0/120"},
		{"NAT64", "64:ff9b::198.51.100.0", public, "198.51.100.0/120"},
		{"6to4", "2002:c633:6400::", public, "198.51.100.0/40"},
		{"a sender by 6to4", "fd00::", "2002:cb00:7135::1", public},
		{"IPv6 beside 6to4", "2001:db8::", public, public + "/15"},
	} {
		id := l.Identify(netip.MustParseAddr(c.subnet), netip.MustParseAddr(c.sender), rttMap)
		if got := fmt.Sprint(id.Client.Address, "/", id.Scope(0)); !strings.HasPrefix(got, c.want) {
			t.Errorf("%s: got %s, want %s", c.why, got, c.want)
		}
	}
}

func TestABadFileKeepsTheLastGoodOne(t *testing.T) {
	path := filepath.Join(t.TempDir(), "city.mmdb")
	version := int64(0)
	overwrite := func(data []byte) {
		version++
		if err := os.WriteFile(path, data, 0o600); err != nil || os.Chtimes(path, time.Time{}, time.Unix(version, 0)) != nil {
			t.Fatal(err)
		}
	}
	good := geodb.Bytes(t, 4, geodb.Flat("10.0.0.0/8", 50, 8))
	overwrite(good)
	file, release, err := Open(path)
	if err != nil {
		t.Fatal(err)
	}
	defer release()
	circular := bytes.Clone(good)
	clear(circular[:7]) // both of the root's branches lead to the root
	for want, data := range map[string][]byte{
		"no MaxMind database":      good[:len(good)/2],
		"it is damaged":            circular,
		"it is damaged at 10.0.0.": bytes.Replace(good, []byte("\xe2\x48latitude"), []byte("\xff\xfflatitude"), 1),
		"95 0 is no place":         geodb.Bytes(t, 4, geodb.Flat("10.0.0.0/8", 95, 0)),
		"use a city, a country":    geodb.Bytes(t, 4, geodb.Entry{Prefix: "10.0.0.0/8", Record: mmdbtype.Map{"isp": mmdbtype.String("DE")}}),
	} {
		if _, err := parse(data); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
		overwrite(data)
		file.Refresh()
		if got := describe(NewLocator(nil, []*File{file}, false), "10.0.0.1"); got != "50 8 AS0 /8" || !file.Stale() {
			t.Errorf("after %q: %s", want, got)
		}
	}
	overwrite(geodb.Bytes(t, 4, geodb.Flat("10.0.0.0/8", 51, 8)))
	file.Refresh()
	if got := describe(NewLocator(nil, []*File{file}, false), "10.0.0.1"); got != "51 8 AS0 /8" || file.Stale() {
		t.Errorf("got %s", got)
	}
}

// addressIn draws from few addresses, so that prefixes nest and touch.
func addressIn(t *rapid.T, ipv6 bool) netip.Addr {
	part := func() byte { return rapid.SampledFrom([]byte{0, 1, 2, 128, 255}).Draw(t, "byte") }
	if ipv6 {
		return netip.AddrFrom16([16]byte{0x20, 0x01, 0x0d, 0x80 | part(), part(), part(), part()})
	}
	return netip.AddrFrom4([4]byte{10 + part()%2, part(), part(), part()})
}

func anyLocator(t *testing.T, r *rapid.T, address *rapid.Generator[netip.Addr]) *Locator {
	prefixes := rapid.SliceOfN(rapid.Custom(func(r *rapid.T) netip.Prefix {
		first := address.Draw(r, "address")
		bits := rapid.IntRange(8, 32).Draw(r, "bits")
		if first.Is6() {
			bits += 24
		}
		return netip.PrefixFrom(first, bits).Masked()
	}), 0, 4)

	places := map[netip.Prefix]fastest.Place{}
	for i, prefix := range prefixes.Draw(r, "places") {
		places[prefix] = placeAt(0, float64(i%2*40))
	}
	var cities, systems []geodb.Entry
	for i, prefix := range prefixes.Draw(r, "cities") {
		cities = append(cities, geodb.City(prefix.String(), 10, float64(i*20)))
	}
	for i, prefix := range prefixes.Draw(r, "ASes") {
		systems = append(systems, geodb.AS(prefix.String(), uint32(1+i%2)))
	}
	var files []*File
	for _, entries := range [][]geodb.Entry{cities, systems} {
		if len(entries) > 0 {
			files = append(files, fileOf(t, 6, entries...))
		}
	}
	return NewLocator(places, files, false)
}

func TestScopesNeverOverlapAndAllWithinOneAreTreatedAlike(t *testing.T) {
	now := time.Unix(1e9, 0)
	mirrors := []netip.Addr{netip.MustParseAddr("192.0.2.1"), netip.MustParseAddr("192.0.2.2")}
	rapid.Check(t, func(r *rapid.T) {
		ipv6 := rapid.Bool().Draw(r, "IPv6")
		address := rapid.Custom(func(r *rapid.T) netip.Addr { return addressIn(r, ipv6) })
		l := anyLocator(t, r, address)
		rttMap := fastest.NewRTTMap(l.Client)
		for i, client := range rapid.SliceOfN(address, 0, 4).Draw(r, "measured") {
			measurement := fastest.Measurement{Network: fastest.NetworkOf(client), RoundTrip: float64(10 + 50*i)}
			if err := rttMap.Learn(mirrors[i%2:][:1], []fastest.Measurement{measurement}, now); err != nil {
				r.Fatal(err)
			}
		}

		sender := rapid.SampledFrom([]netip.Addr{netip.MustParseAddr("10.1.1.53"), netip.MustParseAddr("11.1.1.53")}).Draw(r, "sender")
		ratings := map[netip.Prefix]string{}
		for _, asker := range rapid.SliceOfN(address, 30, 30).Draw(r, "clients") {
			if rapid.Bool().Draw(r, "inside 6to4") && asker.Is4() {
				b := asker.As4()
				asker = netip.AddrFrom16([16]byte{0x20, 0x02, b[0], b[1], b[2], b[3]})
			}
			id := l.Identify(asker, sender, rttMap)
			var d fastest.Decision
			for i, mirror := range mirrors {
				d.Mirrors = append(d.Mirrors, fastest.Mirror{Place: placeAt(0, float64(30*i)), Site: rttMap.Sites().Of(mirror), Weight: 1})
			}
			rttMap.Decide(&d, id.Client, now)
			scope := netip.PrefixFrom(asker, id.Scope(d.Scope)).Masked()
			rating := fmt.Sprint(d.Ratings)
			for other, otherRating := range ratings {
				if other.Overlaps(scope) && (other != scope || otherRating != rating) {
					r.Fatalf("%s has %s, and %s has %s", scope, rating, other, otherRating)
				}
			}
			ratings[scope] = rating
		}
	})
}

func FuzzDatabase(f *testing.F) {
	f.Add(geodb.Bytes(f, 4, geodb.Flat("10.0.0.0/8", 50, 8), geodb.AS("11.0.0.0/8", 1)))
	f.Add(geodb.Bytes(f, 6, geodb.City("2600::/16", 50, 8)))
	f.Fuzz(func(t *testing.T, data []byte) {
		db, err := parse(data)
		if err != nil {
			return
		}
		for _, text := range []string{"10.0.0.1", "200.0.0.1", "2600::1", "::ffff:10.0.0.1"} {
			address := netip.MustParseAddr(text)
			if _, bits := db.lookup(address); bits < 0 || bits > address.BitLen() {
				t.Errorf("%s has a scope of %d", address, bits)
			}
		}
	})
}
