package geo

import (
	"fmt"
	"net/netip"
	"testing"

	"github.com/maxmind/mmdbwriter/mmdbtype"

	"github.com/coredns-dss/dss/plugin/dss/internal/route"
	"github.com/coredns-dss/dss/test/geodb"
)

func TestEachLayoutGivesItsAreaAndACountryIsNoPlace(t *testing.T) {
	type object = mmdbtype.Map
	type text = mmdbtype.String
	for want, record := range map[string]object{
		"[us-hawaii us-hi us continent:oc]": {
			"continent":    object{"code": text("OC"), "names": object{"en": text("Oceania")}},
			"country":      object{"geoname_id": mmdbtype.Uint32(1), "iso_code": text("US"), "names": object{"de": text("VS"), "en": text("United States")}},
			"subdivisions": mmdbtype.Slice{object{"iso_code": text("HI"), "names": object{"en": text("Hawaii")}}},
		},
		"[us-new_york us continent:na]": {"country_code": text("US"), "state1": text("New York"), "state2": text("Kings")},
		"[de continent:eu]":             {"country": text("Germany"), "country_code": text("DE"), "continent": text("Europe"), "region": mmdbtype.Uint32(7)},
	} {
		l := NewLocator(nil, []*File{fileOf(t, 4, geodb.Entry{Prefix: "192.0.2.0/24", Record: record})}, true)
		client := l.Client(netip.MustParseAddr("192.0.2.1"))
		if got := fmt.Sprint(l.areaOf(client)); got != want || client.InDatabase {
			t.Errorf("got %s, want %s; %+v", got, want, client)
		}
		if got := l.Lacks([]route.Clients{{Area: "us-tx"}, {Area: "fr"}, {AS: 1}, {Area: route.Default}}); len(got) != 2 {
			t.Errorf("it lacks %q", got)
		}
	}
}
