package live

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/coredns-dss/dss/internal/fastest"
)

const (
	fields = " 0 5 0 0 0 TCP 80 0 0 0 0\n"
	// twoSites has the mirrors 1 and 2 in ams, and 3 in fra.
	twoSites = "a.ams A 192.0.2.1\nb.ams A 192.0.2.2\nfra A 192.0.2.3\n LOC 50 N 8 E 0m\nw DSS a.ams" + fields + " DSS b.ams\n DSS fra\n"
)

func (f *fixture) drain(c Change) error {
	f.messages++
	c.Kind = Drain
	c.Whole = c.Host == ""
	if err := f.Admit(f.policy.Keys, "ops.", c); err != nil {
		return err
	}
	items, err := f.Plan(f.policy.Keys, Signature{"ops.", f.now.Unix(), fmt.Sprint(f.messages)}, []Change{c}, 0, f.now)
	f.Merge(items, false, f.now)
	f.notices = f.Notices([]Change{c})
	return err
}

func (f *fixture) drains(c Change, wantErr, want string) {
	f.t.Helper()
	f.pass(time.Second)
	if err := f.drain(c); !strings.Contains(fmt.Sprint(err), cmp.Or(wantErr, "<nil>")) {
		f.t.Errorf("%+v gave %v", c, err)
	}
	f.answers(owner, want)
}

func TestADrainByNameCoversWhatIsBelowItAndWhatComesLater(t *testing.T) {
	f := newFixture(t, 0, twoSites, nil)
	f.drains(Change{Host: "lon.test.", Flag: true}, "no DSS line of the zone has the host lon.test.", "1 2 3")
	f.drains(Change{Host: "ams.test.", Flag: true, Reason: "disk"}, "", "3")
	const grown = twoSites + " DSS c.ams\nc.ams A 192.0.2.4\n"
	f.restart(grown)
	f.answers(owner, "3")
	if got := f.names[owner].Answer().Mirrors[3].Cause(); got != "drained by an admin, in the whole zone (key ops. at 2001-09-09 01:46 UTC, as ams.test.: disk)" {
		t.Error(got)
	}
	f.drains(Change{RecordID: RecordID{Address: address(1)}}, "192.0.2.1 is under the drain of ams.test.", "3")
	f.drains(Change{Host: "a.ams.test."}, "a.ams.test. is under the drain of ams.test.", "3")
	f.drains(Change{RecordID: RecordID{Name: owner}, Host: "ams.test."}, "is under the drain of ams.test.", "3")

	// An earlier release undrains an address.
	f.Merge([]Item{{WideID(EveryName, address(2), Drain), &Entry{Version: f.now.UnixNano(), Scope: ScopeAddress}}}, true, f.now)
	f.answers(owner, "3")

	f.drains(Change{RecordID: RecordID{Name: owner}, Host: "a.ams.test.", Flag: true}, "", "3")
	f.edit(twoSites) // so that the undrain misses one
	f.drains(Change{Host: "ams.test."}, "", "1 2 3")
	f.edit(grown)
	f.answers(owner, "1 2 3 4")
}

func TestADrainByNameLastsThirtyDaysWithoutItsHost(t *testing.T) {
	for days, want := range map[time.Duration]string{29: "3", 31: "3 5"} {
		f := newFixture(t, 0, twoSites, nil)
		f.drains(Change{Host: "ams.test.", Flag: true}, "", "3")
		f.edit(mirrorLines("w", 80, 3))
		f.pass(days * 24 * time.Hour)
		f.edit(mirrorLines("w", 80, 3) + " DSS ams\nams A 192.0.2.5\n")
		f.answers(owner, want)
	}
}

func TestDrainingOneAddressWarnsOfTheRest(t *testing.T) {
	f := newFixture(t, 0, twoSites+"fra AAAA 2001:db8::3\n", nil)
	f.drains(Change{RecordID: RecordID{Address: address(3)}, Flag: true}, "", "1 2")
	if got := fmt.Sprint(f.notices); !strings.Contains(got, "fra.test. also has 2001:db8::3") {
		t.Error(got)
	}
}

func TestAnAddressComesBeforeANameAndThatBeforeAPrefix(t *testing.T) {
	paris, _ := fastest.PlaceAt(48, 2)
	f := newFixture(t, 0, twoSites, func(p *Policy) {
		p.Weights = map[Selector]float64{
			{Prefix: netip.MustParsePrefix("192.0.2.0/24")}: 2, {Host: "ams.test."}: 3, {Host: "a.ams.test."}: 4, {Prefix: netip.PrefixFrom(address(2), 32)}: 5,
		}
		p.Places = map[Selector]fastest.Place{{Host: "ams.test."}: paris}
		p.Agents = []Grant{{"ams.", []Selector{{Host: "ams.test.", IsExact: true}}}, {"fra.", []Selector{{Host: "fra.test.", IsExact: true}}}}
		p.Mentions = []Mention{{"weight", "ams", []Selector{{Host: "ams.test."}}}, {"route", "lon", []Selector{{Host: "lon.test."}}}}
	})
	var got []string
	for _, s := range f.names[owner].roster.slots {
		latitude, _ := f.Places()[s.address].Degrees()
		got = append(got, fmt.Sprintf("%g %.0f %v", s.weight, latitude, s.isGranted))
	}
	if got := fmt.Sprint(got, f.findings()); got != "[4 48 false 5 48 false 2 50 true] [route names lon, and no DSS line has such a host]" {
		t.Error(got)
	}
}

const twoRemotes = "w DSS a.far." + fields + " DSS b.far.\n"

func found(addresses ...string) (l Lookup) {
	for _, text := range addresses {
		a := netip.MustParseAddr(text)
		l[familyOfAddress(a)].Addresses = append(l[familyOfAddress(a)].Addresses, a)
	}
	return l
}

func TestAHostElsewhereIsFollowedButNotEverywhere(t *testing.T) {
	lines := mirrorLines("w", 80, 1) + twoRemotes
	f := newFixture(t, 0, lines, func(p *Policy) { p.Checks = nil })
	f.SetZoneAddresses(map[netip.Addr]bool{address(1): true})
	f.SetLookup("b.far.", found("192.0.2.9"), f.now)
	var silent, flood Lookup
	silent[ipv4].Err = errors.New("no answer")
	for i := range 500 {
		flood[ipv4].Addresses = append(flood[ipv4].Addresses, netip.AddrFrom4([4]byte{198, 51, byte(i >> 8), byte(i)}))
	}
	for _, step := range []struct {
		lookup        Lookup
		want, finding string
	}{
		{silent, "1 9", "a.far. cannot be looked up: no answer"},
		{found("192.0.2.3", "192.0.2.2"), "1 2 3 9", ""},
		{silent, "1 2 3 9", "keeps its last addresses: no answer"},
		{found(), "1 2 3 9", "it has no address"},
		{flood, "1 2 3 9", "over 16 addresses"},
		{found("192.0.2.4", "192.0.2.1"), "1 4 9", "192.0.2.1 of a.far. is left out, since the zone has it already"},
		{found("192.0.2.4", "192.0.2.9"), "1 4 9", "b.far. has it already"},
		{found("192.0.2.4", "169.254.169.254"), "1 4 9", "not public"},
		{found("192.0.2.4", "64:ff9b::7f00:1"), "1 4 9", "not public"},
		{found("192.0.2.4", "::ffff:192.0.2.7"), "1 4 9", "no mirror can have it"},
		{found("127.0.0.1"), "1 9", "not public"},
		{flood, "1 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 9", "the others are left out"},
		{found("192.0.2.5"), "1 5 9", ""},
	} {
		f.SetLookup("a.far.", step.lookup, f.now)
		f.answers(owner, step.want)
		if got := strings.Join(f.findings(), "\n"); !strings.Contains(got, step.finding) || (got == "") != (step.finding == "") {
			t.Errorf("for %q it finds %q", step.finding, got)
		}
	}
	f.restart(lines)
	f.answers(owner, "1 5 9")
	f.edit(mirrorLines("w", 80, 1))
	if items := f.Items(); len(items) > 0 {
		t.Errorf("it keeps %v", items)
	}
}

func TestAHostsNewAddressMustPassAndTheOldOnesAreForgotten(t *testing.T) {
	f := newFixture(t, 1, twoRemotes, nil)
	f.SetLookup("a.far.", found("192.0.2.2"), f.now)
	f.answers(owner, "1")
	f.SetCheck(recordID(2), passing, f.now)
	f.answers(owner, "1 2")
	f.drains(Change{Host: "far.", Flag: true}, "", "1")
	for n := 3; n < 100; n++ {
		f.SetLookup("a.far.", found(address(n).String()), f.now)
		f.SetCheck(recordID(n), passing, f.now)
		f.answers(owner, "1")
	}
	if len(f.addresses) > 1 {
		t.Errorf("it holds %d addresses", len(f.addresses))
	}
}

func TestAMirrorIsBehindOnceItHasLackedACommonVersionForLong(t *testing.T) {
	f := newFixture(t, 5, "", func(p *Policy) { p.Checks = []Check{{MaxLag: new(30 * time.Minute)}} })
	have := func(minute int64, mirrors ...int) {
		for _, n := range mirrors {
			f.SetCheck(recordID(n), Verdict{Outcome: Passing, Version: time.Unix(60*minute, 0)}, f.now)
		}
	}
	after := func(d time.Duration, want string) {
		t.Helper()
		f.pass(d)
		got := ""
		for _, m := range f.names[owner].Answer().Mirrors {
			if m.Priority == 255 {
				got += fmt.Sprint(m.Address.As4()[3], ":", m.Behind)
			}
		}
		if got != want {
			t.Errorf("%q are behind, want %q", got, want)
		}
	}
	have(10, 1, 2, 3, 4, 5)
	have(99, 1, 2)
	after(time.Hour, "") // two of five demote nobody
	have(20, 3, 4)
	after(30*time.Minute-1, "")
	after(1, "5:10m0s")
	// One that always trails, by less than max_lag, is not behind.
	for minute := int64(30); minute < 90; minute += 10 {
		have(minute-10, 5)
		have(minute, 3, 4)
		after(10*time.Minute, "")
	}
	after(20*time.Minute, "5:10m0s")
	for _, n := range []int{1, 2, 3, 4} {
		f.SetCheck(recordID(n), refused, f.now)
	}
	after(time.Second, "")
	have(80, 3, 4) // which forgives nothing
	after(0, "5:10m0s")
	have(70, 1, 2, 3, 4) // but a rollback does
	after(0, "")
}

func TestARouteWithOnlyIsAFindingWhileItsMirrorsHaveNoAddress(t *testing.T) {
	only := func(text string, s Selector) Route { return Route{Text: text, Tiers: [][]Selector{{s}}, IsOnly: true} }
	f := newFixture(t, 0, mirrorLines("w", 80, 1)+twoRemotes+" DSS 192.0.2.64/26\n", func(p *Policy) {
		p.Fastest = true
		p.Steered.Set(EveryName, 1)
		p.Routes = []Route{
			only("far", Selector{Host: "a.far."}),
			only("typo", Selector{Prefix: netip.PrefixFrom(address(9), 32)}),
			only("pool", Selector{Prefix: netip.MustParsePrefix("192.0.2.64/26")}),
		}
	})
	const typo = "typo names no mirror of a steered name, so its clients get others"
	if got := strings.Join(f.findings(), "; "); got != "far has no address for w.test., so its clients get other mirrors there; "+typo {
		t.Error(got)
	}
	f.SetLookup("a.far.", found("192.0.2.2"), f.now)
	if got := strings.Join(f.findings(), "; "); got != typo {
		t.Error(got)
	}
}

func TestAnUndrainNamesTheOtherDrainsThatItEndsOrThatStandInItsWay(t *testing.T) {
	f := newFixture(t, 0, twoSites, nil)
	f.drains(Change{Host: "a.ams.test.", Flag: true}, "", "2 3")
	f.drains(Change{Host: "ams.test.", Flag: true}, "", "3")
	f.drains(Change{Host: "ams.test."}, "", "1 2 3")
	if got := fmt.Sprint(f.notices); got != "[this has also ended the drain of a.ams.test.]" {
		t.Error(got)
	}
	f.drains(Change{RecordID: RecordID{Address: address(3)}, Flag: true}, "", "1 2")
	f.drains(Change{RecordID: RecordID{Name: owner}, Host: "fra.test.", Flag: true}, "", "1 2")
	f.drains(Change{RecordID: RecordID{Address: address(3)}}, "`dssctl undrain --zone ZONE fra.test.`", "1 2")
	f.drains(Change{Host: "fra.test."}, "", "1 2 3")
}
