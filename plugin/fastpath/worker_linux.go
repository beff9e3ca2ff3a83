package fastpath

import (
	"bytes"
	"encoding/binary"
	"errors"
	"net"
	"runtime"
	"time"

	"golang.org/x/sys/unix"

	"github.com/coredns-dss/dss/internal/coredns"
	"github.com/coredns-dss/dss/plugin/internal/socket"
	"github.com/coredns-dss/dss/plugin/internal/wirequery"
)

// maxDrains is in batches, and more than a socket's queue holds.
const maxDrains = 1000

func (g *group) work(s *udpSocket) {
	w := worker{group: g, batch: newBatch(s)}
	var p pace
	for !g.closing.Load() {
		how := waitLong
		if p.isBusy {
			how = waitBriefly
		}
		count, anyPassed := w.step(how)
		hasWindowEnded := p.note(count, w.received)
		if anyPassed || p.isBusy && hasWindowEnded {
			runtime.Gosched() // or the chain and the reports would wait until we are preempted
		}
	}
	// A flood must not keep a close from ending.
	for range maxDrains {
		if count, _ := w.step(waitNot); count == 0 {
			return
		}
	}
}

// worker is the goroutine of one socket.
type worker struct {
	*group
	batch    *batch
	target   *socket.Target[config]
	answerer *answerer
	received time.Time // the last batch
}

// step serves one batch.
func (w *worker) step(how waiting) (count int, anyPassed bool) {
	count, err := w.batch.receive(how)
	w.received = time.Now()
	if err != nil && !errors.Is(err, unix.EINTR) && !errors.Is(err, unix.EAGAIN) {
		log.Errorf("%s: %v", w.listener.Name, err)
		time.Sleep(time.Second)
	}
	if t := w.listener.Target(); t != w.target {
		w.target = t
		w.answerer = newAnswerer(t.Config)
	}
	return count, w.handle(count)
}

func (w *worker) handle(count int) (anyPassed bool) {
	a, b := w.answerer, w.batch
	for i := range count {
		a.read(i, b.packet(i), b.sender(i).address())
	}
	a.begin(w.received)
	passed := 0
	for i := range count {
		packet := b.packet(i)
		if len(packet) < wirequery.HeaderLen || binary.BigEndian.Uint16(packet[2:])&wirequery.FlagResponse != 0 {
			continue
		}
		if reply := a.answer(i, b.room()); reply != nil {
			b.reply(i, reply)
		} else if w.pass(i) {
			passed++
		}
	}
	a.end()
	answered := b.send()
	outcomes := &w.outcomes
	outcomes.answered.Add(float64(answered))
	if answered < count {
		outcomes.passed.Add(float64(passed))
		outcomes.dropped.Add(float64(count - answered - passed))
	}
	return passed > 0
}

// pass gives a packet to the chain, unless that has too many.
func (w *worker) pass(i int) bool {
	if isForCoreDNS(w.batch.packet(i)) {
		w.listener.NoteMisrouted()
	}
	select {
	case w.inChain <- struct{}{}:
	default:
		return false
	}
	b := w.batch
	server := w.target.Server
	to := *b.sender(i)
	control := bytes.Clone(b.control(i))
	packet := bytes.Clone(b.packet(i))
	go func() {
		defer func() { <-w.inChain }()
		exchange := coredns.Exchange{
			Local: b.socket.local, Remote: net.UDPAddrFromAddrPort(to.endpoint()),
			Send: func(reply []byte) error { return b.socket.sendOne(reply, control, &to) },
		}
		exchange.Serve(server, packet)
	}()
	return true
}
