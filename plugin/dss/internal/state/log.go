package state

import clog "github.com/coredns/coredns/plugin/pkg/log"

var log = clog.NewWithPlugin("dss")

// maxLines is for each level, and each use of the table. One dead host can change
// 100,000 names, and after that many lines journald drops all that the server says.
const maxLines = 1000

// lines counts what one use of the table logs.
type lines struct{ warnings, others int }

func (l *lines) Log(warning bool, message string) {
	count, write := &l.others, log.Info
	if warning {
		count, write = &l.warnings, log.Warning
	}
	*count++
	if *count <= maxLines {
		write(message)
	}
}

// end says how many were left out, and starts anew.
func (l *lines) end() {
	const format = "%d more changes at the same time are not logged; the status page and the metrics have every mirror"
	if l.warnings > maxLines {
		log.Warningf(format, l.warnings-maxLines)
	}
	if l.others > maxLines {
		log.Infof(format, l.others-maxLines)
	}
	*l = lines{}
}
