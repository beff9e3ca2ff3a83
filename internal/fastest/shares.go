package fastest

import "math"

const (
	// Saturated is the LOAD above which a mirror has no room: 90%, where a queue takes ten times as long as none.
	Saturated = 230
	// mostOverflow is the part of a tier's answers that goes to the next when all of it is full. The rest keeps its load known.
	mostOverflow = 0.75
	// nearEnough keeps 1 ms against 2 ms from being a reason to send everyone to one mirror.
	// At twice this, simulated downloads at 5% load take 1% longer.
	nearEnough = 4
)

// KeepsItsClients is false of a mirror that may pass some on to a later tier.
func (m *Mirror) KeepsItsClients() bool { return m.Load <= Saturated && !m.Capped && m.Withheld == 0 }

// tierEnd returns where the tier that starts at an index ends.
func (d *Decision) tierEnd(start int) int {
	if d.Mirrors[start].Tier == d.Mirrors[len(d.Mirrors)-1].Tier {
		return len(d.Mirrors)
	}
	end := start + 1
	for end < len(d.Mirrors) && d.Mirrors[end].Tier == d.Mirrors[start].Tier {
		end++
	}
	return end
}

// assumeLoads gives a load to the mirrors that have no agent, or a max_share.
func (d *Decision) assumeLoads() {
	for start := 0; start < len(d.Mirrors); {
		end := d.tierEnd(start)
		assumeInTier(d.Mirrors[start:end])
		start = end
	}
}

// assumeInTier goes by one tier, since an idle standby says nothing of the mirrors in use, nor they of it.
func assumeInTier(mirrors []Mirror) {
	anyUnknown := false
	for i := range mirrors {
		anyUnknown = anyUnknown || mirrors[i].Silent || mirrors[i].Capped
	}
	if !anyUnknown {
		return
	}
	var load, price, reporting float64
	for i := range mirrors {
		if m := &mirrors[i]; !m.Silent {
			part := 1 / m.addresses()
			load += part * float64(m.Load)
			price += part * float64(m.Price)
			reporting += part
		}
	}
	for i := range mirrors {
		m := &mirrors[i]
		if m.Silent && reporting > 0 {
			m.Load = max(m.Load, uint8(math.Round(load/reporting)))
			m.Price = max(m.Price, Price(price/reporting))
		}
		if m.Capped {
			m.Load = max(m.Load, uint8(min(m.QuotaUsed, 1)*math.MaxUint8))
		}
	}
}

// weigh gives each mirror its share.
func (d *Decision) weigh() {
	anyInQuota, anyStarting, anyRoom := false, false, false
	for i := range d.Mirrors {
		m := &d.Mirrors[i]
		anyInQuota = anyInQuota || m.QuotaUsed <= 1
		anyStarting = anyStarting || m.Withheld > 0
		anyRoom = anyRoom || m.Withheld == 0 && m.Load <= Saturated
	}
	mirrors, ratings := d.Mirrors, d.Ratings[:len(d.Mirrors)]
	for i := range mirrors {
		m, r := &mirrors[i], &ratings[i]
		if m.QuotaUsed <= 1 || !anyInQuota {
			r.merit = m.Weight * Headroom(m.Load) / (m.addresses() * steepPower(r.RoundTrip+m.Cost()+nearEnough))
		}
	}
	d.divide(1)
	if anyStarting && anyRoom {
		d.startSlowly()
	}
}

// startSlowly sends the clients that are withheld where they would go if their mirror were still down.
func (d *Decision) startSlowly() {
	withheld := 0.0
	for i := range d.Mirrors {
		if m, r := &d.Mirrors[i], &d.Ratings[i]; m.Withheld > 0 {
			withheld += r.Share * m.Withheld
			r.Share *= 1 - m.Withheld
			r.merit = 0
		}
	}
	d.divide(withheld)
}

// divide adds a part of the answers to the shares of the mirrors that have merit, tier by tier.
func (d *Decision) divide(left float64) {
	last := len(d.Ratings) - 1
	for last >= 0 && d.Ratings[last].merit == 0 {
		last--
	}
	for start := 0; start <= last && left > 0; {
		end := d.tierEnd(start)
		total, leastLoad := 0.0, uint8(math.MaxUint8)
		for i := start; i < end; i++ {
			if merit := d.Ratings[i].merit; merit > 0 {
				total += merit
				leastLoad = min(leastLoad, d.Mirrors[i].Load)
			}
		}
		if total > 0 {
			passedOn := 0.0
			if end <= last {
				passedOn = left * mostOverflow * ramp(leastLoad, Saturated)
			}
			scale := (left - passedOn) / total
			for i := start; i < end; i++ {
				d.Ratings[i].Share += d.Ratings[i].merit * scale
			}
			left = passedOn
		}
		start = end
	}
}

// steepPower is the twelfth, at which a mirror that is a fifth farther gets a tenth of the answers. The price needs that slope to hold on to.
func steepPower(x float64) float64 {
	x *= x * x
	x *= x
	return x * x
}
