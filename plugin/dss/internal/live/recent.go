package live

// oneAnswer is large, so that a count can fade smoothly.
const oneAnswer = 1 << 16

// faded is a count that is not recent any more.
const faded = oneAnswer / 16

// fadeAnswers takes an eighth off each count, so that they tell of about the last minute.
func (r *roster) fadeAnswers() {
	for _, s := range r.slots {
		if s.answers != nil {
			s.answers.Add(-(s.answers.Load() / 8))
		}
	}
}

// RecentAnswers returns about how many of the last minute's steered answers began with a record's address. It is 0 for all but the default record.
func (a *Answer) RecentAnswers(mirror int) float64 {
	s := &a.roster.slots[a.roster.slotOf[mirror]]
	if s.answers == nil || s.mirror != mirror || s.answers.Load() <= faded {
		return 0
	}
	return float64(s.answers.Load()) / oneAnswer
}

// recentShares returns each slot's share of its family's recent answers, or nil if it is not steered.
func (a *Answer) recentShares() []float64 {
	if !a.IsSteered() {
		return nil
	}
	shares := make([]float64, len(a.roster.slots))
	var totals [2]float64
	for i, s := range a.roster.slots {
		shares[i] = float64(s.answers.Load())
		totals[familyOfAddress(s.address)] += shares[i]
	}
	for i, s := range a.roster.slots {
		if total := totals[familyOfAddress(s.address)]; total > faded {
			shares[i] /= total
		} else {
			shares[i] = 0
		}
	}
	return shares
}
