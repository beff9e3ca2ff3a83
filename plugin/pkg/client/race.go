package client

import (
	"context"
	"errors"
	"net"
	"slices"
	"time"

	"github.com/coredns-dss/dss/plugin/pkg/selection"
)

const (
	// A mirror's head start is twice its round trip within these bounds, and
	// the default where that is unknown. They are RFC 8305's.
	minHeadStart     = 100 * time.Millisecond
	defaultHeadStart = 250 * time.Millisecond
	maxHeadStart     = 2 * time.Second

	maxRacing = 8

	// maxPatience is how long usable mirrors that are silent keep the others out of a race.
	maxPatience = 5 * time.Second
)

var errOvertaken = errors.New("slow to connect")

// race connects to the first mirror that takes the call.
type race struct {
	dial   func(context.Context, Mirror) (net.Conn, error)
	demote func(Mirror, selection.State, error)
}

type attempt struct {
	index int
	conn  net.Conn
	err   error
}

func headStart(m Mirror) time.Duration {
	if m.RTT == 0 {
		return defaultHeadStart
	}
	return min(max(2*m.RTT, minHeadStart), maxHeadStart)
}

func patience(ctx context.Context) time.Duration {
	if deadline, ok := ctx.Deadline(); ok {
		return min(time.Until(deadline)/2, maxPatience)
	}
	return maxPatience
}

// mayJoin reports whether a mirror may start beside those before it, while patience lasts.
func mayJoin(mirrors []Mirror, next, racing int) bool {
	isFirstUnusable := mirrors[next-1].State.Usable() && !mirrors[next].State.Usable()
	return racing < maxRacing && !isFirstUnusable
}

func (r race) run(ctx context.Context, mirrors []Mirror) (net.Conn, error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	results := make(chan attempt)
	var racing []int
	var firstErr error
	overdue := time.After(patience(ctx))
	isOverdue := false
	for next := 0; next < len(mirrors) && ctx.Err() == nil || len(racing) > 0; {
		var turn <-chan time.Time
		if len(racing) == 0 || next < len(mirrors) && ctx.Err() == nil && (isOverdue || mayJoin(mirrors, next, len(racing))) {
			go func(i int) {
				conn, err := r.dial(ctx, mirrors[i])
				results <- attempt{i, conn, err}
			}(next)
			racing, turn = append(racing, next), time.After(headStart(mirrors[next]))
			next++
		}
		select {
		case <-turn:
		case <-overdue:
			isOverdue = true
		case a := <-results:
			racing = slices.DeleteFunc(racing, func(i int) bool { return i == a.index })
			if a.err == nil {
				cancel()
				r.finish(mirrors, a.index, racing, results)
				return a.conn, nil
			}
			if firstErr == nil {
				firstErr = a.err
			}
			if ctx.Err() == nil {
				r.demote(mirrors[a.index], selection.Unavailable, a.err)
			}
		}
	}
	if firstErr == nil {
		firstErr = &net.OpError{Op: "dial", Err: ctx.Err()}
	}
	return nil, firstErr
}

// finish collects the losers, and spares later dials the wait for the slow ones.
func (r race) finish(mirrors []Mirror, winner int, losers []int, results <-chan attempt) {
	for range losers {
		a := <-results
		if a.conn != nil {
			a.conn.Close()
		}
		if a.index < winner {
			r.demote(mirrors[a.index], selection.Unranked, errOvertaken)
		}
	}
}
