package fastest

import "sync/atomic"

// quasiRandom deals out the first places within each neighbourhood. Each answer brings
// a cache's whole demand for a TTL, and by chance alone several would often meet
// at one small mirror. Steps of the golden ratio keep every short run of answers
// close to the shares. By chance, simulated requests take 4% longer at a TTL of a minute.
type quasiRandom [1 << 12]atomic.Uint32

// next returns a value in [0, 1).
func (t *quasiRandom) next(key neighbourhood) float64 {
	const goldenStep = 0x9e3779b9
	offset := uint32(key >> 32) // or all would start with the same mirror
	return float64(t[uint64(key)%uint64(len(t))].Add(goldenStep)+offset) / (1 << 32)
}
