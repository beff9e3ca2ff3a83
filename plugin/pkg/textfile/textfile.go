// Package textfile undoes what editors and shells add to a plain text file.
package textfile

import "github.com/coredns-dss/dss/internal/textenc"

// Decode returns the text with "\n" line ends, without byte-order marks, and
// turned into UTF-8 if it was UTF-16 or UTF-32. Bytes in any other encoding
// pass unchanged, since nothing in the file says what they mean.
func Decode(data []byte) ([]byte, error) { return textenc.Decode(data) }
