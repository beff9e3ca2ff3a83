package sim

import (
	"cmp"
	"slices"
	"time"

	"github.com/coredns-dss/dss/cmd/internal/linkload"
)

// link is a mirror's outgoing link, which its downloads share max-min fairly.
type link struct {
	rate      float64
	downloads []download // the lowest limit first
	now       float64
	done      *tally

	// Since the last sample.
	sent, sending, top float64
}

// download flows from its first moment. The time that it loses before that is added at its end.
type download struct {
	limit, left       float64
	began, givesUpAt  float64 // less the time lost
	alone             float64
	acked, sendingFor float64 // since the last sample
}

func (d *download) sending() time.Duration { return time.Duration(d.sendingFor * float64(time.Second)) }

// share returns the most that one download gets, with so many more that would take any rate.
func (l *link) share(more int) float64 {
	left := l.rate
	for i := range l.downloads {
		even := left / float64(len(l.downloads)-i+more)
		if l.downloads[i].limit >= even {
			return even
		}
		left -= l.downloads[i].limit
	}
	return left / float64(more) // infinite if all have their limit
}

// start adds a download now. It takes the time that the file would take alone.
func (l *link) start(p path, size, alone float64) {
	slowStart := p.slowStart(size, min(p.limit(), l.share(1)))
	began := l.now - p.setUp() - slowStart
	d := download{limit: p.limit(), left: size, began: began, alone: alone, sendingFor: slowStart}
	d.givesUpAt = began + max(leastPatience, patienceFactor*alone)
	i, _ := slices.BinarySearchFunc(l.downloads, d, func(a, b download) int { return cmp.Compare(a.limit, b.limit) })
	l.downloads = slices.Insert(l.downloads, i, d)
}

// runUntil ends the downloads that end by then.
func (l *link) runUntil(end float64) {
	for l.now < end {
		share := l.share(0)
		step, ending := end-l.now, -1
		for i := range l.downloads {
			d := &l.downloads[i]
			if left := min(d.left/min(d.limit, share), d.givesUpAt-l.now); left < step {
				step, ending = max(left, 0), i
			}
		}
		l.send(share, step)
		if ending < 0 {
			l.now = end
			return
		}
		l.now += step
		l.end(ending)
	}
}

func (l *link) send(share, seconds float64) {
	for i := range l.downloads {
		d := &l.downloads[i]
		bits := min(d.limit, share) * seconds
		d.left -= bits
		d.acked += bits
		d.sendingFor += seconds
		l.sent += bits
	}
}

func (l *link) end(i int) {
	d := &l.downloads[i]
	l.done.add(l.now-d.began, d.alone)
	l.observe(d)
	l.downloads = slices.Delete(l.downloads, i, i+1)
}

// observe takes what the kernel would tell an agent of a connection.
func (l *link) observe(d *download) {
	l.top = max(l.top, linkload.RateOf(d.acked, d.sending()))
	l.sending += d.sendingFor
	d.acked = 0
	d.sendingFor = 0
}

// sample returns what has happened in the interval that ends now.
func (l *link) sample(length time.Duration) linkload.Interval {
	i := linkload.Interval{Length: length}
	for d := range l.downloads {
		i.Sustained = i.Sustained || i.IsThroughout(l.downloads[d].sending())
		l.observe(&l.downloads[d])
	}
	i.Sent = l.sent / length.Seconds()
	i.Senders = l.sending / length.Seconds()
	i.Top = l.top
	l.sent, l.sending, l.top = 0, 0, 0
	return i
}
