// Package textenc undoes what editors and shells add to a plain text file.
package textenc

import (
	"bytes"
	"errors"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

var byteOrderMark = []byte("\ufeff")

// Decode is documented in plugin/pkg/textfile, which promises it.
func Decode(data []byte) ([]byte, error) {
	if wide, unit := wideEncoding(data); wide != nil {
		if len(data)%unit != 0 {
			return nil, errors.New("the file ends in the middle of a UTF-16 or UTF-32 character; save it again as UTF-8")
		}
		var err error
		if data, err = wide.NewDecoder().Bytes(data); err != nil {
			return nil, err
		}
	}
	if bytes.IndexByte(data, 0) >= 0 {
		return nil, errors.New("this is not a text file: it holds a NUL byte")
	}
	if bytes.IndexByte(data, '\r') >= 0 {
		data = unifyLineEnds(data)
	}
	for bytes.HasPrefix(data, byteOrderMark) {
		data = data[len(byteOrderMark):]
	}
	// Files that were joined keep their marks at the start of a line.
	if joint := []byte("\n\ufeff"); bytes.Contains(data, joint) {
		data = bytes.ReplaceAll(data, joint, []byte("\n"))
	}
	// DOS tools end a file with Ctrl-Z.
	return bytes.TrimSuffix(data, []byte{0x1a}), nil
}

func unifyLineEnds(data []byte) []byte {
	for _, end := range []string{"\r\r\n", "\r\n", "\r"} {
		data = bytes.ReplaceAll(data, []byte(end), []byte("\n"))
	}
	return data
}

// wideEncoding goes by the byte-order mark, or else by the zero bytes of a
// first character that is ASCII. It also returns the size of a code unit.
func wideEncoding(b []byte) (encoding.Encoding, int) {
	switch {
	case len(b) < 2:
		return nil, 0
	case bytes.HasPrefix(b, []byte{0xff, 0xfe, 0, 0}):
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM), 4
	case bytes.HasPrefix(b, []byte{0, 0, 0xfe, 0xff}):
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM), 4
	case b[0] == 0xff && b[1] == 0xfe, b[0] != 0 && b[1] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), 2
	case b[0] == 0xfe && b[1] == 0xff, b[0] == 0 && b[1] != 0:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), 2
	}
	return nil, 0
}
