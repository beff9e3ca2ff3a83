package facts

import (
	"net/netip"
	"testing"
	"time"

	"github.com/coredns-dss/dss/plugin/dss/internal/policy"
	"github.com/coredns-dss/dss/plugin/pkg/record"
)

const www = "www.test."

var (
	start   = time.Unix(1e9, 0)
	mirror  = netip.MustParseAddr("192.0.2.1")
	https   = record.Service{Protocol: record.TCP, Port: 443}
	rsync   = record.Service{Protocol: record.TCP, Port: 873}
	records = []record.DSS{{Address: mirror, Service: rsync}, {Address: mirror, Service: https}} // the last is the default
)

func newStore() *Store { return NewStore(func(ID, bool) {}) }

func (s *Store) report(lease uint32, now time.Time) ID {
	id := WideID(policy.EveryName, mirror, Report)
	s.Put(Item{id, &Entry{Version: now.UnixNano(), Scope: ScopeAddress, Lease: lease}}, false)
	s.StartLease(id, true, now)
	return id
}

func TestExpireReturnsTheLeasesThatHaveEnded(t *testing.T) {
	s := newStore()
	id := s.report(30, start)
	if changed := s.Expire(start.Add(29 * time.Second)); len(changed) > 0 {
		t.Errorf("%v ended early", changed)
	}
	if changed := s.Expire(start.Add(30 * time.Second)); len(changed) != 1 || changed[0] != id || s.Of(mirror).Report(www, https).IsRunning() {
		t.Errorf("got %v", changed)
	}
}

func TestOurOwnStandstillEndsNoLease(t *testing.T) {
	s := newStore()
	s.report(30, start)
	s.Expire(start)
	due, awake := s.NextExpiry(), start.Add(time.Hour)
	s.Resume(awake.Sub(due), awake)
	if early, inTime := s.Expire(awake.Add(24*time.Second)), s.Expire(awake.Add(25*time.Second)); len(early) > 0 || len(inTime) != 1 {
		t.Errorf("the lease had 25 s left, and the next review was due after %s", due.Sub(start))
	}
}

func TestAZonesDrainHoldsAgainstALaterUndrainOfOneName(t *testing.T) {
	s := newStore()
	inZone := WideID(policy.EveryName, mirror, Drain)
	s.Put(Item{inZone, &Entry{Version: 1, Drained: true}}, false)
	s.Put(Item{WideID(www, mirror, Drain), &Entry{Version: 2}}, false)
	if !s.Of(mirror).Drain(www, https).Drains() {
		t.Error("it is not drained")
	}
	s.SetVoid(inZone, true)
	if s.Of(mirror).Drain(www, https).Drains() || s.Entry(inZone) == nil {
		t.Error("a void drain should count for nothing, and stay stored")
	}
}

func TestARecordHasItsAddresssFailureUntilItHasAVerdictOfItsOwn(t *testing.T) {
	s := newStore()
	s.SetVerdict(RecordID{www, mirror, https}, Verdict{Outcome: Refused, Reason: "refused"}, records, start)
	if named := s.Of(mirror).In(www); named.Failure(rsync) == nil || named.Check().Outcome != Refused {
		t.Error("the default record's failure is not the address's")
	}
	s.SetVerdict(RecordID{www, mirror, rsync}, Verdict{Outcome: Passing}, records, start)
	if named := s.Of(mirror).In(www); named.Failure(rsync) != nil || named.Failure(https) == nil {
		t.Error("a pass should speak for its own record alone")
	}
}

func TestASuspicionIsNoNews(t *testing.T) {
	s := newStore()
	for _, step := range []struct {
		outcome Outcome
		isNews  bool
	}{{Passing, true}, {Suspect, false}, {Passing, false}, {NoAnswer, true}, {NoAnswer, false}, {Busy, true}} {
		if got := s.SetVerdict(RecordID{www, mirror, https}, Verdict{Outcome: step.outcome, Reason: "why"}, records, start); got != step.isNews {
			t.Errorf("outcome %d: %v", step.outcome, got)
		}
	}
}
