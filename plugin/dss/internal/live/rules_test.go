package live

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

// kindsOfAddress are the states that an address can be in, by letter.
var kindsOfAddress = map[byte]addressHealth{
	'U': {health: up, vouched: true},
	'u': {health: up}, // never heard from, and not checked
	'c': {health: doubted, checkOnly: true},
	'e': {health: doubted}, // its lease ended
	'o': {health: out},
	'S': {health: up, vouched: true, suspect: true},
	'n': {health: doubted, checkOnly: true, silent: true},
	'w': {health: doubted, checkOnly: true, replies: true}, // wrongly
	'W': {health: out, replies: true},                      // wrongly, as its agent has found too
	'd': {health: out, drained: true},
	'l': {health: doubted, left: true},
	's': {health: out, left: true}, // its agent stopped
}

// readStandings reads "U0 c1 | U0": a letter and a priority each, IPv4 before the bar.
func readStandings(text string) (all []addressHealth) {
	for family, part := range strings.Split(text, "|") {
		for word := range strings.FieldsSeq(part) {
			s := kindsOfAddress[word[0]]
			s.family = family
			s.priority = word[1] - '0'
			all = append(all, s)
		}
	}
	return all
}

func (c choice) String() string {
	if c.lastResort {
		return fmt.Sprint(c.answered, c.steered, " last")
	}
	if c.inUse == NoPriority {
		return fmt.Sprint(c.answered, c.steered)
	}
	return fmt.Sprint(c.answered, c.steered, " ", c.inUse)
}

func TestTheFourRules(t *testing.T) {
	const none = "[] []"
	for _, c := range []struct {
		why, addresses string
		minUp          int
		v4, v6         string // answered, steered, and the priority in use
	}{
		{"a standby is answered but not steered", "U0 U0 U1", 25, "[0 1 2] [0 1] 0", none},
		{"a dead site leaves the standby", "c0 c0 c0 c0 U1", 25, "[4] [4] 1", none},
		{"exactly min_up holds", "U0 e0 e0 e0 U1", 25, "[0 4] [0] 0", none},
		{"what is left of a better priority helps", "U0 e0 e0 e0 e0 U1 U2", 25, "[0 5 6] [0 5] 1", none},
		{"the drained do not count", "U0 d0 d0 d0 d0", 50, "[0] [0] 0", none},
		{"those reported down do", "U0 o0 e0 e0", 50, "[0 2 3] [0 2 3] last", none},
		{"one must be up at min_up 0", "c0 o0 c1", 0, "[0 2] [0] last", none},
		{"all down", "o0 d0 o1", 25, "[0 2] [0] last", none},
		{"all drained", "d0 d1", 25, "[0 1] [0] last", none},

		{"a dead family yields to a standby", "c0 U1 | c0", 0, "[1] [1] 1", none},
		{"a drained family yields", "u0 | d0", 25, "[0] [0] 0", none},
		{"a family that is reported down yields", "u0 | o0", 25, "[0] [0] 0", none},
		{"doubts need evidence of the other family", "u0 | e0", 25, "[0] [0] 0", "[1] [1] last"},
		{"an ended lease empties a family", "U0 | e0", 25, "[0] [0] 0", none},
		{"checks alone do not, at that priority", "U0 | c0", 25, "[0] [0] 0", "[1] [1] last"},
		{"nor at a worse one", "U0 | e0 c1", 25, "[0] [0] 0", "[1 2] [1] last"},
		{"a family with one up does not yield", "U0 | U0 e0 e0", 50, "[0] [0] 0", "[1 2 3] [1 2 3] last"},
		{"a drained family yields to doubts ignored", "e0 | d0", 25, "[0] [0] last", "[] [] last"},

		{"a wrong answer comes before none", "w0 n0 w0", 25, "[0 2] [0 2] last", none},
		{"also if its agent says so", "W0 n0 W0", 25, "[0 2] [0 2] last", none},
		{"and if it is a standby's", "n0 n0 w1", 25, "[2] [2] last", none},
		{"unless too few give one", "w0 n0 n0 n0 n0", 25, "[0 1 2 3 4] [0 1 2 3 4] last", none},

		{"members that left do not count", "U0 l0 l0 l0 l0 s0", 100, "[0] [0] 0", none},
		{"nor are they a last resort while one is up", "U0 c0 c0 l0", 50, "[0 1 2] [0 1 2] last", none},
		{"even in the other family", "u0 | l0", 25, "[0] [0] 0", none},
		{"with nothing up they are", "l0 s0 c0", 25, "[0 2] [0 2] last", none},
		{"and the stopped ones last of all", "s0 d0", 25, "[0] [0] last", none},
	} {
		got := whoIsAnswered(readStandings(c.addresses), c.minUp)
		if got[ipv4].String() != c.v4 || got[ipv6].String() != c.v6 {
			t.Errorf("%s: %s gave %v", c.why, c.addresses, got)
		}
	}
}

func TestWhichSuspectsArePassedOver(t *testing.T) {
	for _, c := range []struct{ why, addresses, drawn string }{
		{"one of two", "S0 U0", "[1]"},
		{"half", "S0 U0 S0 U0", "[1 3]"},
		{"over half", "S0 U0 S0", "[0 1 2]"},
		{"over half of their family", "S0 U0 S0 | u0 u0 u0", "[0 1 2]"},
		{"the last that is up", "S0 n0", "[0]"},
		{"the last of its priority", "S0 U1", "[0]"},
	} {
		if got := fmt.Sprint(whoIsAnswered(readStandings(c.addresses), 25)[ipv4].drawn); got != c.drawn {
			t.Errorf("%s: steer draws from %s, want %s", c.why, got, c.drawn)
		}
	}
}

func TestWhatTheRulesPromise(t *testing.T) {
	letters := []byte("UuceodlsSnwW")
	address := rapid.Custom(func(t *rapid.T) addressHealth {
		s := kindsOfAddress[rapid.SampledFrom(letters).Draw(t, "state")]
		s.family = rapid.IntRange(ipv4, ipv6).Draw(t, "family")
		s.priority = rapid.Uint8Range(0, 2).Draw(t, "priority")
		return s
	})
	rapid.Check(t, func(t *rapid.T) {
		all := rapid.SliceOfN(address, 1, 12).Draw(t, "addresses")
		minUp := rapid.IntRange(0, 100).Draw(t, "min_up")
		choices := whoIsAnswered(all, minUp)
		if len(choices[ipv4].answered)+len(choices[ipv6].answered) == 0 {
			t.Fatal("the name is empty")
		}
		for family, c := range choices {
			if c.inUse != bestThatHolds(all, family, minUp) || (len(c.drawn) == 0) != (len(c.answered) == 0) {
				t.Fatalf("family %d: %v", family, c)
			}
		}
		for i, s := range all {
			if broken := brokenPromise(all, i, choices[s.family]); broken != "" {
				t.Fatalf("address %d: %s: %v", i, broken, choices)
			}
		}
	})
}

func bestThatHolds(all []addressHealth, family, minUp int) int {
	for priority := range 3 {
		working, counted := 0, 0
		for _, s := range all {
			if s.family == family && int(s.priority) == priority && !s.drained && !s.left {
				counted++
				if s.health == up {
					working++
				}
			}
		}
		if working > 0 && float64(working)/float64(counted) >= float64(minUp)/100 {
			return priority
		}
	}
	return NoPriority
}

func brokenPromise(all []addressHealth, i int, c choice) string {
	s := all[i]
	answered := slices.Contains(c.answered, i)
	steered := slices.Contains(c.steered, i)
	anyUp := slices.ContainsFunc(all, addressHealth.isUp)
	undrainedKin := slices.ContainsFunc(all, func(o addressHealth) bool { return o.family == s.family && !o.drained && !o.left })
	switch holds := c.inUse != NoPriority; {
	case s.health == up && !answered:
		return "it is up, and not answered"
	case holds && answered && s.health != up:
		return "a priority holds, and it is answered though not up"
	case holds && steered != (answered && int(s.priority) <= c.inUse):
		return "steer does not follow the priority in use"
	case steered && !answered:
		return "it is steered, and not answered"
	case answered && s.left && anyUp:
		return "it has left, and another is up"
	case answered && s.drained && (undrainedKin || anyUp):
		return "it is drained, and there are others"
	}
	return ""
}
