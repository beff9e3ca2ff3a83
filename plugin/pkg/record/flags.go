package record

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// Flags is the FLAGS field. Its low byte is the record's version.
type Flags uint16

// The flag bits.
const (
	Stateless Flags = 0x8000 // the service keeps no state between connections
	Default   Flags = 0x4000 // this is its address's default record
	Spread    Flags = 0x2000 // draw an order for each use instead of ranking by METRIC
	Down      Flags = 0x1000 // the mirror is not working
	Drained   Flags = 0x0800 // an operator took the mirror out
)

// flagNames runs from the highest bit down.
var flagNames = []string{"stateless", "default", "spread", "down", "drained"}

// Has reports whether any of the given bits is set.
func (f Flags) Has(bits Flags) bool { return f&bits != 0 }

// With returns f with the given bits set or cleared.
func (f Flags) With(bits Flags, set bool) Flags {
	if set {
		return f | bits
	}
	return f &^ bits
}

// Version returns the record's version. A client ignores any but 0.
func (f Flags) Version() uint8 { return uint8(f) }

// String returns names joined by commas, or a number if a bit has no name.
func (f Flags) String() string {
	if f == 0 {
		return "0"
	}
	var names []string
	rest := f
	for i, name := range flagNames {
		if bit := Stateless >> i; f.Has(bit) {
			names = append(names, name)
			rest &^= bit
		}
	}
	if rest != 0 {
		return fmt.Sprintf("0x%04x", uint16(f))
	}
	return strings.Join(names, ",")
}

func parseFlags(text string) (Flags, error) {
	lower := strings.ToLower(text)
	digits, isHex := strings.CutPrefix(lower, "0x")
	base := 10
	if isHex {
		base = 16
	}
	if n, err := strconv.ParseUint(digits, base, 16); err == nil {
		return Flags(n), nil
	}
	var flags Flags
	for name := range strings.SplitSeq(lower, ",") {
		i := slices.Index(flagNames, name)
		if i < 0 {
			return 0, fmt.Errorf("expected a number up to 0xffff, or names joined by commas without spaces (%s), found %q",
				strings.Join(flagNames, ", "), text)
		}
		flags |= Stateless >> i
	}
	return flags, nil
}
