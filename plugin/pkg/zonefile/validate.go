package zonefile

import (
	"errors"
	"fmt"
	"regexp"

	"github.com/miekg/dns"
)

// The sizes of digests in bytes, by the number of their algorithm.
var (
	dsSizes     = map[uint8]int{dns.SHA1: 20, dns.SHA256: 32, dns.SHA384: 48}
	sshfpSizes  = map[uint8]int{1: 20, 2: 32}
	zonemdSizes = map[uint8]int{dns.ZoneMDHashAlgSHA384: 48, dns.ZoneMDHashAlgSHA512: 64}
)

var caaTag = regexp.MustCompile(`^[a-zA-Z0-9]+$`)

// validate refuses data that miekg/dns would serve, but for which BIND would
// reject a whole transfer.
func validate(rr dns.RR) error {
	switch rr := rr.(type) {
	case *dns.DS:
		return checkDigest(rr.Digest, dsSizes[rr.DigestType])
	case *dns.CDS:
		return validate(&rr.DS)
	case *dns.DLV:
		return validate(&rr.DS)
	case *dns.SSHFP:
		return checkDigest(rr.FingerPrint, sshfpSizes[rr.Type])
	case *dns.ZONEMD:
		return checkDigest(rr.Digest, zonemdSizes[rr.Hash])
	case *dns.CAA:
		if !caaTag.MatchString(rr.Tag) {
			return errors.New("the tag may hold only letters and digits")
		}
	}
	return nil
}

func checkDigest(digits string, size int) error {
	if size > 0 && len(digits) != 2*size {
		return fmt.Errorf("this kind of digest has %d hex digits, found %d; was it cut short?", 2*size, len(digits))
	}
	return nil
}
