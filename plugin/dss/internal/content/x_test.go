package content

import "testing"

func BenchmarkX(b *testing.B) {
	for b.Loop() {
		Read("example.com.", "/tmp/p/million")
	}
}
