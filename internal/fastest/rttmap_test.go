package fastest

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"math"
	"math/rand/v2"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"
	"unsafe"

	"github.com/gaissmai/bart"
)

// fixture is an RTT map whose clock the test moves, with mirrors on the equator.
// Clients in 10.0.0.0/8 are at 0° and in one AS for each /16. No other has a place.
type fixture struct {
	*RTTMap
	t        testing.TB
	now      time.Time
	decision Decision
	mirrors  []Mirror
}

func onEquator(longitude float64) Place {
	place, _ := PlaceAt(0, longitude)
	return place
}

func locate(address netip.Addr) Client {
	if !netip.MustParsePrefix("10.0.0.0/8").Contains(address) {
		return Client{Address: address}
	}
	return Client{Address: address, Place: onEquator(0), AS: 1 + uint32(address.As4()[1]), InDatabase: true}
}

func newFixture(t testing.TB, longitudes ...float64) *fixture {
	f := &fixture{RTTMap: NewRTTMap(locate), t: t, now: time.Unix(1e9, 0), decision: Decision{Count: 1}}
	for _, longitude := range longitudes {
		f.mirrors = append(f.mirrors, Mirror{Place: onEquator(longitude), Weight: 1})
	}
	return f
}

func mirrorAddress(mirror int) []netip.Addr {
	return []netip.Addr{netip.AddrFrom4([4]byte{192, 0, byte(mirror >> 8), byte(mirror)})}
}

func (f *fixture) learn(mirror int, roundTrip float64, clients ...string) {
	var measurements []Measurement
	for _, client := range clients {
		measurements = append(measurements, Measurement{NetworkOf(netip.MustParseAddr(client)), roundTrip})
	}
	if err := f.Learn(mirrorAddress(mirror), measurements, f.now); err != nil {
		f.t.Fatal(err)
	}
}

// allMeasure has every mirror say that it is measuring.
func (f *fixture) allMeasure() {
	for i := range f.mirrors {
		f.learn(i, 0)
	}
}

func (f *fixture) rate(client string) []Rating {
	for i := range f.mirrors {
		f.mirrors[i].Site = f.Sites().Of(mirrorAddress(i)[0])
	}
	f.decision.Mirrors = slices.Clone(f.mirrors)
	f.Decide(&f.decision, locate(netip.MustParseAddr(client)), f.now)
	return f.decision.Ratings
}

// distances compares each mirror's round trip, to 2%, and the first letter of its source.
func (f *fixture) distances(client, sources string, want ...float64) {
	f.t.Helper()
	for i, r := range f.rate(client) {
		if math.Abs(r.RoundTrip-want[i]) > 0.02*want[i] || Sources[r.Source][0] != sources[i] {
			f.t.Errorf("%s to mirror %d: %.1f ms by %s, want %g by %c", client, i, r.RoundTrip, Sources[r.Source], want[i], sources[i])
		}
	}
}

func TestGreatCircles(t *testing.T) {
	frankfurt, _ := PlaceAt(50.11, 8.68)
	sydney, _ := PlaceAt(-33.87, 151.21)
	latitude, longitude := sydney.Degrees()
	// They are 16,480 km apart.
	if got := fmt.Sprintf("%.0f %.0f %.2f %.2f", frankfurt.RoundTripTo(sydney), sydney.RoundTripTo(sydney), latitude, longitude); got != "272 8 -33.87 151.21" {
		t.Errorf("got %s", got)
	}
	for _, bad := range [][2]float64{{91, 0}, {0, -181}, {math.NaN(), 0}} {
		if _, ok := PlaceAt(bad[0], bad[1]); ok {
			t.Errorf("%v is a place", bad)
		}
	}
}

func TestTheBestSourceCountsAndMovesTheOthersAlong(t *testing.T) {
	f := newFixture(t, 0, 18, 90)
	f.distances("10.1.1.1", "ggg", 8, 40, 168)
	f.distances("172.16.0.1", "uuu", 50, 50, 50)

	f.learn(0, 108, "10.1.1.1", "172.16.0.1") // a slow last mile
	f.distances("10.1.1.200", "mgg", 108, 140, 268)
	f.distances("10.1.9.9", "ngg", 108, 140, 268)
	f.distances("10.2.9.9", "ggg", 8, 40, 168)
	f.distances("172.16.9.9", "nuu", 108, 108, 108)
	f.distances("172.17.0.1", "uuu", 50, 50, 50)

	f.learn(1, 20, "10.1.2.1") // no, a detour
	f.distances("10.1.9.9", "nng", 108, 20, 148)
	f.distances("10.1.1.1", "mng", 108, 20, 148)
}

func TestBeingMeasuredNeitherWinsNorLoses(t *testing.T) {
	for _, roundTrip := range []float64{12, 40, 600} {
		f := newFixture(t, 18, -18)
		f.learn(0, roundTrip, "10.1.1.1", "172.16.0.1")
		for _, client := range []string{"10.1.1.1", "10.1.2.1", "172.16.0.1"} {
			if share := f.rate(client)[0].Share; math.Abs(share-0.5) > 0.01 {
				t.Errorf("%s at %g ms: a share of %.2f", client, roundTrip, share)
			}
		}
	}
}

func TestOneNetworkCannotMoveItsNeighbours(t *testing.T) {
	f := newFixture(t, 0)
	f.learn(0, 20, "10.1.1.1")
	for range 100 {
		f.now = f.now.Add(time.Hour)
		f.learn(0, 3000, "10.1.66.1")
	}
	f.distances("10.1.9.9", "n", 20)
	f.learn(0, 22, "10.1.2.1")
	f.learn(0, 0.1, "10.1.66.1")
	f.Sweep(f.now)
	f.distances("10.1.9.9", "n", 20)

	f.learn(0, 90, "10.1.1.1", "10.1.2.1") // but a new route does
	f.distances("10.1.9.9", "n", 90)
}

func TestFiguresExpireAndTheLeastUsefulMakeWay(t *testing.T) {
	f := newFixture(t, 0)
	f.limit = 100
	network := func(i int) string { return fmt.Sprintf("172.%d.0.1", i) }
	for i := range 130 {
		f.now = f.now.Add(10 * time.Minute)
		f.learn(0, 20, network(i))
		f.rate(network(0))
		if f.Len() > f.limit {
			t.Fatalf("%d networks", f.Len())
		}
	}
	f.distances(network(0), "m", 20) // the oldest, but asked for
	f.distances(network(1), "u", 50)
	f.distances(network(40), "m", 20)

	for range 8 {
		f.now = f.now.Add(24 * time.Hour)
		f.learn(0, 30, network(200))
		f.Sweep(f.now)
	}
	if f.Len() != 1 {
		t.Errorf("%d networks after a week", f.Len())
	}
}

func TestMirrorsThatHaveGoneMakeWayAndLeaveNoFigures(t *testing.T) {
	f := newFixture(t, 0)
	f.learn(0, 20, "172.16.0.1")
	f.now = f.now.Add(time.Hour)
	for i := 1; i < maxSites; i++ {
		f.learn(i, 0)
	}
	if err := f.Learn(mirrorAddress(maxSites), nil, f.now); !errors.Is(err, ErrTooManySites) {
		t.Fatalf("got %v", err)
	}
	f.Sweep(f.now)
	f.learn(maxSites, 0)
	if f.Len() != 0 {
		t.Error("the new mirror has the old one's figure")
	}
}

func TestAFullRowKeepsTheNearestMirrors(t *testing.T) {
	f := newFixture(t, make([]float64, 40)...)
	for _, i := range rand.New(rand.NewPCG(1, 2)).Perm(len(f.mirrors)) {
		f.learn(i, float64(10+10*i), "172.16.0.1")
	}
	for i, r := range f.rate("172.16.0.1")[:rowLength-1] {
		if r.Source != Measured {
			t.Errorf("mirror %d is forgotten", i)
		}
	}
}

func (f *fixture) saved() []byte {
	var file bytes.Buffer
	if err := f.Save(&file, f.now); err != nil {
		f.t.Fatal(err)
	}
	return file.Bytes()
}

func TestASavedAtlasLoadsWholeOrNotAtAll(t *testing.T) {
	f := newFixture(t, 0, 90)
	f.learn(0, 20, "10.1.1.1", "2001:db8::1")
	f.learn(1, 70, "10.1.1.1")
	file := f.saved()

	loaded := newFixture(t, 0, 90)
	for i := range file {
		damaged := bytes.Clone(file)
		damaged[i] ^= 4
		if loaded.Load(bytes.NewReader(damaged), f.now) == nil || loaded.Load(bytes.NewReader(file[:i]), f.now) == nil || loaded.Len() > 0 {
			t.Fatalf("damage at byte %d went unnoticed", i)
		}
	}
	for days, networks := range map[time.Duration]int{12: 0, 6: 2} {
		if err := loaded.Load(bytes.NewReader(file), f.now.Add(days*24*time.Hour)); err != nil || loaded.Len() != networks {
			t.Errorf("after %d days: %d networks, %v", days, loaded.Len(), err)
		}
	}
	if err := loaded.Load(bytes.NewReader(file), f.now); err != nil {
		t.Fatal(err)
	}
	loaded.distances("10.1.2.1", "nn", 20, 70)
	loaded.distances("2001:db8::2", "mu", 20, 20)
}

// Every later release must read this, or start without it.
func TestTheStoredFormIsPinned(t *testing.T) {
	f := newFixture(t, 0)
	f.learn(0, 20, "10.1.1.1")
	const want = "647373206d617020310a 000000003b9aca00 0001 0001 000000003b9aca00 01 04c0000000 00000001 030a0101 0400502ad5 be7d162a"
	if got := fmt.Sprintf("%x", f.saved()); got != strings.ReplaceAll(want, " ", "") {
		t.Errorf("got %s", got)
	}
}

func FuzzLoad(fuzz *testing.F) {
	f := newFixture(fuzz, 0)
	f.learn(0, 20, "10.1.1.1", "2001:db8::1")
	file := f.saved()
	fuzz.Add(file[:len(file)-crc32.Size])
	fuzz.Fuzz(func(t *testing.T, body []byte) {
		f := newFixture(t, 0, 10)
		if f.Load(bytes.NewReader(binary.BigEndian.AppendUint32(bytes.Clone(body), crc32.ChecksumIEEE(body))), f.now) != nil {
			return
		}
		if r := f.rate("10.1.1.1"); math.Abs(r[0].Share+r[1].Share-1) > 1e-9 {
			t.Errorf("got %v", r)
		}
		if err := f.Load(bytes.NewReader(f.saved()), f.now); err != nil {
			t.Error(err)
		}
	})
}

func TestAScopeIsTheWidestPrefixWithoutAnotherMeasuredNetwork(t *testing.T) {
	f := newFixture(t, 0)
	random := rand.New(rand.NewPCG(1, 2))
	anyAddress := func() netip.Addr {
		b := binary.BigEndian.AppendUint64(nil, random.Uint64())
		if random.IntN(2) == 0 {
			return netip.AddrFrom4([4]byte{b[0] & 7, b[1], b[2], b[3]})
		}
		return netip.AddrFrom16([16]byte{0x20, 1, b[0] & 1, 0, b[1], b[2], b[3]})
	}
	var table bart.Lite
	for range 12 { // past a merge of the index
		var clients []string
		for range 2000 {
			address := anyAddress()
			table.Insert(NetworkOf(address))
			clients = append(clients, address.String())
		}
		f.learn(0, 20, clients...)
		for range 200 {
			address := anyAddress()
			want := 0
			for want < NetworkOf(address).Bits() && table.OverlapsPrefix(netip.PrefixFrom(address, want).Masked()) {
				want++
			}
			_, isMeasured := table.LookupPrefixLPM(NetworkOf(address))
			source := f.rate(address.String())[0].Source
			if f.decision.Scope != want || isMeasured != (source == Measured) || f.Len() != table.Size() {
				t.Fatalf("%s has /%d, want /%d; source %d; %d networks", address, f.decision.Scope, want, source, f.Len())
			}
		}
	}
}

func TestNeighboursAreTheLastFiveNetworks(t *testing.T) {
	f := newFixture(t, 0)
	f.learn(0, 20, "10.1.1.1", "10.1.2.1", "10.1.3.1", "10.1.4.1", "10.1.5.1")
	f.learn(0, 90, "10.1.6.1", "10.1.7.1", "10.1.8.1")
	f.distances("10.1.99.1", "n", 90)
}

func TestRoundTripsDisagreeBeyondALinesJitter(t *testing.T) {
	for other, want := range map[float64]bool{30: false, 32: true} {
		if got := newRTTSample(1, 20, 0).disagrees(newRTTSample(1, other, 0)); got != want {
			t.Errorf("20 and %g ms: %v", other, got)
		}
	}
}

func TestANetworkThatNoQueryNamesCountsAsADayOlder(t *testing.T) {
	var unasked row
	unasked.put(newRTTSample(1, 20, 0))
	if got := unasked.idleness(0).duration(); got != 24*time.Hour {
		t.Errorf("got %s", got)
	}
}

// Its memory, and what a change to it copies, follow from these.
func TestTheBoundsOfAMap(t *testing.T) {
	got := fmt.Sprint(MaxNetworks, maxNeighbourhoods, maxSites, maxSites-spareSites, unsafe.Sizeof(row{}), maxRecent*unsafe.Sizeof(entry{}), maxNeighbourhoods/shards, SweepInterval)
	if got != "1048576 262144 1023 895 48 262144 256 1h0m0s" {
		t.Errorf("networks, neighbourhoods, sites, sites after a sweep, bytes in a row and in a copy, neighbourhoods in a shard, and the time between sweeps: %s", got)
	}
}
