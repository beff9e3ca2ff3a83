package sockets

import (
	"encoding/binary"
	"testing"
)

func FuzzParse(f *testing.F) {
	message := make([]byte, attributesAt+4+minRTTAt+4)
	message[remoteAt] = 1
	binary.NativeEndian.PutUint16(message[attributesAt:], 4+minRTTAt+4)
	binary.NativeEndian.PutUint16(message[attributesAt+2:], infoAttribute)
	f.Add(message)
	f.Fuzz(func(t *testing.T, message []byte) {
		if c, ok := parse(message); ok && (!c.Remote.IsValid() || c.Remote.Is4In6() || c.RoundTrip < 0) {
			t.Errorf("got %v", c)
		}
	})
}
