package health

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/coredns-dss/dss/plugin/dss/internal/facts"
)

// kindsOfAddress are the states that an address can be in, by letter.
var kindsOfAddress = map[byte]address{
	'U': {standing: up, vouched: true},
	'u': {standing: up}, // never heard from, and not checked
	'F': {standing: up, vouched: true, full: true},
	'B': {standing: up, vouched: true, behind: true},
	'c': {standing: doubted},
	'e': {standing: doubted, leaseEnded: true},
	'o': {standing: out},
	'S': {standing: up, vouched: true, check: facts.Suspect},
	'n': {standing: doubted, check: facts.NoAnswer},
	'w': {standing: doubted, check: facts.WrongAnswer}, // while its agent says that it is up
	'W': {standing: out, check: facts.WrongAnswer},     // as its agent has found too
	'x': {standing: atFault, check: facts.WrongAnswer},
	'r': {standing: atFault, check: facts.Refused},
	'b': {standing: atFault, check: facts.Busy},
	'd': {standing: out, drained: true},
	'l': {standing: doubted, left: true, leaseEnded: true},
	's': {standing: out, left: true, leaseEnded: true}, // its agent stopped
}

// readStandings reads "U0 ccc1 | U0", with IPv4 before the bar. A word is a mirror: a letter for each address, and its priority.
func readStandings(text string) (all []address) {
	for family, part := range strings.Split(text, "|") {
		for word := range strings.FieldsSeq(part) {
			mirror, last := len(all), len(word)-1
			for _, letter := range []byte(word[:last]) {
				a := kindsOfAddress[letter]
				a.slot, a.mirror, a.family, a.priority = len(all), mirror, family, word[last]-'0'
				all = append(all, a)
			}
		}
	}
	return all
}

func (c Choice) String() string {
	text := fmt.Sprint(c.Answered, c.Steered)
	switch {
	case len(c.Overflow) > 0:
		return fmt.Sprint(text, " and ", c.Overflow)
	case c.LastResort:
		return text + " last"
	case c.InUse == NoPriority:
		return text
	}
	return fmt.Sprint(text, " ", c.InUse)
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

		{"a host counts once, however many addresses it has", "nnnnnnnn0 U0 U0", 25, "[8 9] [8 9] 0", none},
		{"and is up if any of them is", "nnnnnnnU0 n0", 50, "[7] [7] 0", none},
		{"so many working addresses hold no priority", "UUUU0 n0 n0 U1", 50, "[0 1 2 3 6] [0 1 2 3 6] 1", none},

		{"those at fault are not answered beside one that is up", "x0 x0 x0 r0 r0 b0 U0", 25, "[6] [6] last", none},
		{"but the doubted are", "x0 x0 n0 n0 n0 n0 n0 n0 n0 n0 n0 n0 U0", 25, "[2 3 4 5 6 7 8 9 10 11 12] [2 3 4 5 6 7 8 9 10 11 12] last", none},
		{"with none up they come back", "r0 r0", 25, "[0 1] [0 1] last", none},
		{"the busy take the overflow", "b0 x0 x0 x0 F0", 25, "[4] [4] and [0]", none},
		{"a family that is at fault yields", "U0 | r0", 25, "[0] [0] 0", none},

		{"behind means out", "U0 B9", 25, "[0] [0] 0", none},
		{"also if too few others are up", "U0 n0 n0 n0 n0 B9", 25, "[0] [0] 9", none},
		{"and beside the other family", "U0 | B9", 25, "[0] [0] 0", "[] [] 9"},
		{"unless the others are full", "F0 B9", 25, "[0 1] [0 1] 0", none},
		{"or down", "n0 B9", 25, "[1] [1] 9", none},

		{"members that left do not count", "U0 l0 l0 l0 l0 s0", 100, "[0] [0] 0", none},
		{"nor are they a last resort while one is up", "U0 c0 c0 l0", 50, "[0 1 2] [0 1 2] last", none},
		{"even in the other family", "u0 | l0", 25, "[0] [0] 0", none},
		{"with nothing up they are", "l0 s0 c0", 25, "[0 2] [0 2] last", none},
		{"and the stopped ones last of all", "s0 d0", 25, "[0] [0] last", none},
	} {
		got := whoIsAnswered(readStandings(c.addresses), c.minUp)
		if got[IPv4].String() != c.v4 || got[IPv6].String() != c.v6 {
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
		{"one host of two, with most of the addresses", "SSSS0 U0", "[4]"},
		{"the last that is up", "S0 n0", "[0]"},
		{"the last of its priority", "S0 U1", "[0]"},
	} {
		if got := fmt.Sprint(whoIsAnswered(readStandings(c.addresses), 25)[IPv4].Drawn); got != c.drawn {
			t.Errorf("%s: steer draws from %s, want %s", c.why, got, c.drawn)
		}
	}
}

func TestWhatTheRulesPromise(t *testing.T) {
	letters := []byte("UuceodlsSnwWxrbF")
	anyAddress := rapid.Custom(func(t *rapid.T) address {
		s := kindsOfAddress[rapid.SampledFrom(letters).Draw(t, "state")]
		s.family = rapid.IntRange(IPv4, IPv6).Draw(t, "family")
		s.priority = rapid.Uint8Range(0, 2).Draw(t, "priority")
		return s
	})
	rapid.Check(t, func(t *rapid.T) {
		all := rapid.SliceOfN(anyAddress, 1, 12).Draw(t, "addresses")
		for i := range all {
			all[i].slot, all[i].mirror = i, i
		}
		minUp := rapid.IntRange(0, 100).Draw(t, "min_up")
		choices := whoIsAnswered(all, minUp)
		if len(choices[IPv4].Answered)+len(choices[IPv6].Answered) == 0 {
			t.Fatal("the name is empty")
		}
		for family, c := range choices {
			if c.InUse != bestThatHolds(all, family, minUp) || (len(c.Drawn) == 0) != (len(c.Answered) == 0) {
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

func bestThatHolds(all []address, family, minUp int) int {
	for priority := range 3 {
		working, counted := 0, 0
		for _, s := range all {
			if s.family == family && int(s.priority) == priority && !s.drained && !s.left {
				counted++
				if s.standing == up {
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

func brokenPromise(all []address, i int, c Choice) string {
	s := all[i]
	answered := slices.Contains(c.Answered, i)
	steered := slices.Contains(c.Steered, i)
	anyUp := slices.ContainsFunc(all, address.isUp)
	undrainedKin := slices.ContainsFunc(all, func(o address) bool { return o.family == s.family && !o.drained && !o.left })
	switch holds := c.InUse != NoPriority; {
	case s.standing == up && !answered:
		return "it is up, and not answered"
	case holds && answered && s.standing != up:
		return "a priority holds, and it is answered though not up"
	case holds && steered != (answered && int(s.priority) <= c.InUse):
		return "steer does not follow the priority in use"
	case answered && s.standing == atFault && slices.ContainsFunc(all, func(o address) bool { return o.family == s.family && o.isUp() }):
		return "it is at fault, and another is up"
	case steered && !answered:
		return "it is steered, and not answered"
	case answered && s.left && anyUp:
		return "it has left, and another is up"
	case answered && s.drained && (undrainedKin || anyUp):
		return "it is drained, and there are others"
	}
	return ""
}
