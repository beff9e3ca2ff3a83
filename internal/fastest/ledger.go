package fastest

import (
	"net/netip"
	"slices"
	"time"

	"github.com/coredns-dss/dss/plugin/pkg/rank"
)

const (
	// longestStep is for how long a load is believed to have stood before it was seen.
	longestStep = time.Minute
	// forgetAfter a pause, a price says less than the load does.
	forgetAfter = 15 * time.Minute
	// A client chooses for each request and has no look-ahead, so its price moves
	// faster than a name server's, and its surcharge starts at a higher LOAD.
	ledgerRate, ledgerSurchargeFrom = 0.005, 235
)

// Ledger is the prices of one name's mirrors, as a client keeps them from the
// loads that it sees. The zero Ledger is ready, and is for one goroutine at a time.
type Ledger struct {
	accounts []account
	seenAt   time.Time
	// isLive is set once a load has changed. Before that they may be the zone file's.
	isLive bool
}

// Sighting is the load of one address.
type Sighting struct {
	Address netip.Addr
	Load    uint8
}

type account struct {
	Sighting
	price Price
}

func (l *Ledger) find(address netip.Addr) *account {
	if i := slices.IndexFunc(l.accounts, func(a account) bool { return a.Address == address }); i >= 0 {
		return &l.accounts[i]
	}
	return nil
}

// See takes the loads of all mirrors that are up.
func (l *Ledger) See(loads []Sighting, now time.Time) {
	elapsed := now.Sub(l.seenAt)
	accounts := make([]account, len(loads))
	for i, s := range loads {
		accounts[i] = account{s, FirstPrice(s.Load)}
		before := l.find(s.Address)
		if before == nil {
			continue
		}
		l.isLive = l.isLive || before.Load != s.Load
		if elapsed < forgetAfter {
			accounts[i].price = before.price.grown(before.price.gap(s.Load) * ledgerRate * min(elapsed, longestStep).Seconds())
		}
	}
	l.accounts = accounts
	l.seenAt = now
}

// Scores is [rank.Scores], with each address's price added to its response for
// the share. METRIC stays as it was published.
func (l *Ledger) Scores(candidates []rank.Candidate, addresses []netip.Addr) []rank.Score {
	scores := rank.Scores(candidates)
	if !l.isLive {
		return scores
	}
	priced := slices.Clone(candidates)
	for i := range priced {
		if a := l.find(addresses[i]); a != nil && priced[i].Response > 0 {
			cost := float64(a.price) + mostSurcharge*ramp(a.Load, ledgerSurchargeFrom)
			priced[i].Response += time.Duration(cost * float64(time.Millisecond))
		}
	}
	for i, score := range rank.Scores(priced) {
		scores[i].Share = score.Share
	}
	return scores
}
