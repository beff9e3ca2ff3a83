package fastest

// Source says where a round trip comes from.
type Source uint8

// The sources, by rising confidence.
const (
	Unknown Source = iota
	Geography
	Neighbours
	Measured
)

// Sources names them, for people and for metrics.
var Sources = [...]string{Unknown: "unknown", Geography: "geography", Neighbours: "neighbours", Measured: "measured"}

// typicalRoundTrip stands in where nothing is known of any mirror. It is that across a continent.
const typicalRoundTrip = 50

// disbelievedDetour is a very bad route against a typical one.
const disbelievedDetour = 2

// estimate gives each rating its round trip.
func (d *Decision) estimate(client Client, own, neighbours *samples) {
	// In two short loops without a call, the processor works on several mirrors at once.
	ratings, mirrors := d.Ratings, d.Mirrors[:len(d.Ratings)]
	for i := range ratings {
		ratings[i].byPlace = client.Place.halfChordTo(mirrors[i].Place)
	}
	for i := range ratings {
		ratings[i].byPlace = roundTripOver(ratings[i].byPlace)
	}
	anyMeasures, anyUnplaced := false, false
	for i := range ratings {
		r, m := &ratings[i], &mirrors[i]
		if client.Place.Known() && m.Place.Known() {
			r.RoundTrip = r.byPlace
			r.Source = Geography
		} else {
			r.byPlace = 0
			anyUnplaced = true
		}
		if site := m.Site.number(); site != 0 {
			r.samples = [...]rttSample{Neighbours: neighbours.of(site), Measured: own.of(site)}
			anyMeasures = true
		}
	}
	if anyMeasures {
		d.overlay(Neighbours)
		d.overlay(Measured)
		d.penaliseDisbelieved()
	}
	if anyUnplaced {
		d.guessUnknown()
	}
}

// penaliseDisbelieved keeps a mirror from gaining the clients that true samples would have kept from it.
func (d *Decision) penaliseDisbelieved() {
	for i := range d.Mirrors {
		if site := d.Mirrors[i].Site; site != nil && site.Trust() == Disbelieved {
			d.Ratings[i].RoundTrip *= disbelievedDetour
		}
	}
}

// guessUnknown gives the mirrors of which nothing is known the mean of the others.
func (d *Decision) guessUnknown() {
	total, known := 0.0, 0.0
	for i := range d.Ratings {
		if r := &d.Ratings[i]; r.Source != Unknown {
			total += r.RoundTrip
			known++
		}
	}
	for i := range d.Ratings {
		switch r := &d.Ratings[i]; {
		case r.Source != Unknown:
		case known > 0:
			r.RoundTrip = total / known
		default:
			r.RoundTrip = typicalRoundTrip
		}
	}
}

// overlay puts a source's samples over the estimates so far. The mirrors that it
// lacks move as the nearest that it has does. Otherwise a slow last mile would
// count only against the mirrors that have met it.
func (d *Decision) overlay(source Source) {
	var before, after float64
	for i := range d.Ratings {
		r := &d.Ratings[i]
		f := r.samples[source]
		if f != 0 && r.Source != Unknown && (after == 0 || f.roundTrip() < after) {
			before = r.RoundTrip
			after = f.roundTrip()
		}
	}
	for i := range d.Ratings {
		switch r := &d.Ratings[i]; {
		case r.samples[source] != 0:
			r.RoundTrip = r.samples[source].roundTrip()
			r.Source = source
		case after > 0 && r.Source != Unknown:
			r.RoundTrip = max(r.RoundTrip+after-before, min(r.RoundTrip, after)/2)
		}
	}
}
