package sim

import "slices"

// oracleSizes is how many sizes of file stand for all.
const oracleSizes = 8

// oracle returns the mirror that is best for a client now. It sees every queue and link, but not what is asked for.
func (r *loop) oracle(c client, now float64) int {
	site := r.Sites[r.caches[c.network].site]
	costs := make([]float64, len(r.servers))
	if r.Traffic == Requests {
		for i, m := range r.Mirrors {
			costs[i] = max(r.servers[i].freeAt, now) + 1/m.Capacity + r.travel(site.RTT[i])
		}
		return slices.Index(costs, slices.Min(costs))
	}
	shares := forEach(r.servers, func(s *server) float64 {
		s.link.runUntil(now)
		return s.link.share(1)
	})
	for part := range oracleSizes {
		size := fileAt((float64(part) + 0.5) / oracleSizes)
		alone := r.alone(site, c.line, size)
		for i, share := range shares {
			costs[i] += site.pathTo(i, c.line).seconds(size, share) / alone
		}
	}
	return slices.Index(costs, slices.Min(costs))
}
