package zonefile

import (
	"bytes"
	"fmt"
	"regexp"
	"strings"

	"github.com/miekg/dns"
)

// parserPlace is how miekg/dns ends an error. The place is not the file's.
var parserPlace = regexp.MustCompile(` at line: \d+:\d+$`)

// library feeds miekg/dns one record at a time. It keeps its parser for as long
// as that reads exactly each record, since making one costs as much as using it.
type library struct {
	parser *dns.ZoneParser
	origin string
	feed   feed
}

type feed struct {
	bytes.Buffer
	ranDry bool
}

func (f *feed) ReadByte() (byte, error) {
	f.ranDry = f.ranDry || f.Len() == 0
	return f.Buffer.ReadByte()
}

func (l *library) parse(rrtype uint16, data []token, origin string) (dns.RR, error) {
	if l.parser == nil || origin != l.origin || l.feed.ranDry || l.feed.Len() > 0 {
		*l = library{origin: origin}
		l.parser = dns.NewZoneParser(&l.feed, origin, "")
	}
	text := joinTokens(data, rrtype == dns.TypeSVCB || rrtype == dns.TypeHTTPS)
	for _, part := range []string{". 0 ", dns.Type(rrtype).String(), " ", text, "\n"} {
		l.feed.WriteString(part)
	}
	rr, ok := l.parser.Next()
	if !ok {
		cause := parserPlace.ReplaceAllString(strings.TrimPrefix(fmt.Sprint(l.parser.Err()), "dns: "), "")
		l.parser = nil
		return nil, fmt.Errorf("cannot read %.80q: %.200s", text, cause)
	}
	return rr, nil
}
