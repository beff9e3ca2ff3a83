package fastest

import (
	"slices"
	"time"
)

// Trust is what a site's samples say of themselves, taken together. One sample
// that beats light is a misplaced client, and says nothing.
type Trust uint32

// The verdicts.
const (
	Believed    Trust = iota
	Misplaced         // they put it elsewhere than its place, and count
	Disbelieved       // they put it near to networks that are far apart, and are dropped
)

const (
	// A site is judged by the last so many networks with a place, for so long. The count is what leastMisfits needs,
	// and an old route is out of the verdict on the same day.
	samplesKept = 48
	sampleLife  = 6 * time.Hour
	// Light in fibre goes so far and back in a millisecond.
	reachPerMillisecond = 100
	// placeError is how far off a database often is, in kilometres.
	placeError = 300
	// mostOffCentre is how far from its nearest client a mirror is supposed to be at most: half a continent.
	mostOffCentre = 1500
	// shortRoundTrip rules out most of the earth: light gets 3,000 km far in it.
	shortRoundTrip = 30
	// A database that misplaces 15% of the networks leaves so many misfits less than once in 100,000 times.
	leastMisfits, mostMisfitting = 16, 0.4
	// To be believed again, fewer must misfit, for some time, so that a verdict does not flap.
	fewMisfitting, probation = 0.25, 10 * time.Minute
)

// placedSample is a site's round trip to a network.
type placedSample struct {
	network   networkKey
	place     Place
	roundTrip float64
	at        time.Time
}

func (s placedSample) reach() float64 { return reachPerMillisecond * s.roundTrip }

// fits reports whether the mirror could be within some kilometres of a place.
func (s placedSample) fits(place Place, within float64) bool {
	return s.place.KilometresTo(place) <= s.reach()+within+placeError
}

// placedSamples are oldest first, and one for each network.
type placedSamples []placedSample

func (all *placedSamples) add(s placedSample) {
	*all = slices.DeleteFunc(*all, func(other placedSample) bool { return other.network == s.network })
	if len(*all) == samplesKept {
		*all = slices.Delete(*all, 0, 1)
	}
	*all = append(*all, s)
}

func (all *placedSamples) expire(now time.Time) {
	*all = slices.DeleteFunc(*all, func(s placedSample) bool { return now.Sub(s.at) > sampleLife })
}

func (all placedSamples) misfits(place Place, within float64) (count int) {
	for _, s := range all {
		if !s.fits(place, within) {
			count++
		}
	}
	return count
}

// fewestMisfits looks for the mirror at its place, and near each of the networks.
func (all placedSamples) fewestMisfits(place Place) int {
	fewest := len(all)
	if place.Known() {
		fewest = all.misfits(place, 0)
	}
	for i := 0; i < len(all) && fewest > 0; i++ {
		fewest = min(fewest, all.misfits(all[i].place, min(all[i].reach(), mostOffCentre)))
	}
	return fewest
}

// contradict reports whether most of the short round trips cannot be from a place.
func (all placedSamples) contradict(place Place) bool {
	short := slices.DeleteFunc(slices.Clone(all), func(s placedSample) bool { return s.roundTrip > shortRoundTrip })
	misfits := short.misfits(place, 0)
	return place.Known() && misfits >= 2 && 3*misfits > 2*len(short)
}

// Trust returns the last verdict.
func (s *Site) Trust() Trust { return Trust(s.trust.Load()) }

// judge takes new measurements, and returns the verdict.
func (s *Site) judge(measurements []Measurement, locate Locator, now time.Time) Trust {
	// Of a long message, a part is enough.
	for i := 0; i < len(measurements); i += 1 + len(measurements)/(4*samplesKept) {
		m := measurements[i]
		if client := locate(m.Network.Addr()); client.Place.Known() && !client.IsVague {
			s.placedSamples.add(placedSample{keyOf(client.Address), client.Place, m.RoundTrip, now})
		}
	}
	s.placedSamples.expire(now)
	place := locate(s.addresses[0]).Place
	misfits := s.placedSamples.fewestMisfits(place)
	part := float64(misfits) / float64(max(len(s.placedSamples), 1))
	if misfits >= leastMisfits && part > mostMisfitting || s.Trust() == Disbelieved && part > fewMisfitting {
		s.doubtedAt = now
	}
	trust := Believed
	if now.Sub(s.doubtedAt) < probation {
		trust = Disbelieved
	} else if s.placedSamples.contradict(place) {
		trust = Misplaced
	}
	s.trust.Store(uint32(trust))
	return trust
}
