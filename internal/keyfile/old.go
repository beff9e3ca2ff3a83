package keyfile

import (
	"fmt"
	"path/filepath"
	"regexp"

	"github.com/miekg/dns"
)

// Until BIND 9.12, dnssec-keygen made TSIG keys as a pair of files, and nsupdate still reads them.
var (
	oldName    = regexp.MustCompile(`^K(.+\.)\+(\d{3})\+\d{5}\.(key|private)$`)
	oldSecret  = regexp.MustCompile(`(?m)^(?:Key:|[^;\s]\S*\s+(?:\d+\s+)?(?:IN\s+)?KEY\s+\d+\s+\d+\s+\d+)[ \t]+(.+)$`)
	oldNumbers = map[string]string{
		"157": "hmac-md5.", "161": dns.HmacSHA1, "162": dns.HmacSHA224, "163": dns.HmacSHA256, "164": dns.HmacSHA384, "165": dns.HmacSHA512,
	}
)

// parseOldForm reads either file of such a pair, which its name tells apart from others.
func parseOldForm(path, text string) (key Key, isOld bool, err error) {
	name := oldName.FindStringSubmatch(filepath.Base(path))
	if name == nil {
		return Key{}, false, nil
	}
	key = Key{Name: dns.CanonicalName(name[1]), Algorithm: oldNumbers[name[2]], Place: path + ":1"}
	if key.Algorithm == "" {
		return key, true, fmt.Errorf("%s: this is a DNSSEC key, not a TSIG key; keep it in another directory", key.Place)
	}
	if secret := oldSecret.FindStringSubmatch(text); secret != nil {
		key.Secret = withoutSpace(secret[1])
	}
	if !isSecret(key.Secret) {
		return key, true, fmt.Errorf(`%s: expected a line "Key:" or a KEY record, with the secret in base64`, key.Place)
	}
	return key, true, nil
}
