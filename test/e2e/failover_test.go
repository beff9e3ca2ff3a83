package e2e

import (
	"crypto/tls"
	"fmt"
	"net"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/coredns-dss/dss/test/rig"
)

// webMirror answers with a status that the test sets. At 0 it keeps silent.
type webMirror struct {
	*http.Server
	status, resumed atomic.Int32
	host            atomic.Pointer[string]
}

// startWebMirror takes a nil config for plain HTTP.
func startWebMirror(r *rig.Rig, address string, config *tls.Config) *webMirror {
	listener, err := net.Listen("tcp", address)
	r.Must(err)
	if config != nil {
		listener = tls.NewListener(listener, config)
	}
	m := new(webMirror)
	m.status.Store(http.StatusOK)
	m.Server = &http.Server{Handler: http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		m.host.Store(&request.Host)
		if request.TLS != nil && request.TLS.DidResume {
			m.resumed.Add(1)
		}
		if status := m.status.Load(); status != 0 {
			w.WriteHeader(int(status))
			return
		}
		<-request.Context().Done()
	})}
	go func() { _ = m.Serve(listener) }()
	r.Cleanup(func() { m.Close() })
	return m
}

func TestASilentMirrorIsPassedOverLongBeforeItIsDown(t *testing.T) {
	s := newSite(t, "")
	port, status := s.Port(), s.Port()
	s.Write("db", apex+strings.ReplaceAll(mirrors("www", port, 0, 0), " 1000 0", " 60000 0"))
	near := startWebMirror(s.Rig, mirror(1)+":"+port, nil)
	startWebMirror(s.Rig, mirror(2)+":"+port, nil)
	near.status.Store(0)
	server := s.CoreDNS(liveCorefile(twoPlaces + "check http /\ncheck_interval 1m\nstatus " + status))
	serial := server.Serial(rig.Zone)
	s.Await("127.0.0.2 10.1.7.0/24/16", func() string { return scoped(askFrom(server, inFrankfurt, www, dns.TypeA)) })
	s.Equal(fmt.Sprint(s.explain(status, www, inFrankfurt).Mirrors[0].Suspect, " ", server.Loads(www)(), " ", server.Serial(rig.Zone)-serial), "true 0 0 0")
	if strings.Contains(server.Log(), mirror(1)+" tcp") {
		t.Error(server.Log())
	}
}

func TestAMirrorThatKeepsFailingIsHeldOutAndThePageSaysSo(t *testing.T) {
	s := newSite(t, "")
	port, status := s.Port(), s.Port()
	s.Write("db", apex+mirrors("www", port, 0, 0))
	flapping := startWebMirror(s.Rig, mirror(1)+":"+port, nil)
	startWebMirror(s.Rig, mirror(2)+":"+port, nil)
	server := s.CoreDNS(liveCorefile("check http /\ncheck_interval 500ms\nstatus " + status))
	for range 2 {
		s.Await("1 2", server.Addresses(www))
		flapping.status.Store(http.StatusInternalServerError)
		s.Await("2", server.Addresses(www))
		flapping.status.Store(http.StatusOK)
	}
	const reason = "is down: it keeps failing, so it must stay well for 10s"
	server.AwaitLog(reason, 1)
	if out := s.Run("dssctl", "status", ":"+status); !strings.Contains(out, "warning  127.0.0.1 "+reason) {
		t.Error(out)
	}
	s.Await("1 2", server.Addresses(www))
}

func TestInTheLastResortAWrongAnswerComesBeforeNone(t *testing.T) {
	s := newSite(t, "")
	port := s.Port()
	s.Write("db", apex+mirrors("www", port, 0, 0, 0))
	for n := 1; n <= 2; n++ {
		startWebMirror(s.Rig, mirror(n)+":"+port, nil).status.Store(http.StatusNotFound)
	}
	server := s.CoreDNS(liveCorefile("check http /gone"))
	server.AwaitLog("checks are ignored", 1)
	s.Await("1 2; 0 0 0/down", func() string { return server.Addresses(www)() + "; " + server.Loads(www)() })
}

func TestTheAgentChecksEachOfItsOwnAddressesByName(t *testing.T) {
	s := newSite(t, mirrors("www", "80", 0, 0, 0))
	port, config := s.Port(), s.Certificate()
	first, second := startWebMirror(s.Rig, mirror(1)+":"+port, config), startWebMirror(s.Rig, mirror(2)+":"+port, config)
	server := s.CoreDNS(liveCorefile(""))
	s.Env = []string{"SSL_CERT_FILE=" + s.Path("cert.pem")}
	s.startAgent(server, 1, "0.2", "--address", mirror(2), "--health", "https://{address}:"+port+"/", "--health-host", "www.example.com")
	s.Await("51 51 0", server.Loads(www))
	s.Equal(*first.host.Load(), "www.example.com:"+port)
	s.Until("resuming its TLS session", func() bool { return first.resumed.Load() > 0 })
	second.Close()
	s.Await("51 51/down 0", server.Loads(www))
	s.Fails(2, "--health-host: goes with", "load-agent", "--dry-run", "--health", "http://localhost/", "--health-host", "www.example.com")
}

// The namespace has no route to either IPv6 address, and nothing listens.
func TestADeadServiceLeavesBothFamiliesThoughOneCannotBeChecked(t *testing.T) {
	r := rig.New(t)
	r.Run("dssctl", "init", "example.com", "www", "--ns", "127.0.0.53", "a=127.0.0.1,fd00::1", "b=127.0.0.2,fd00::2")
	const script = `trap 'kill $(jobs -p); wait' EXIT
"$1" >&2 &
(cd agents/a && set -a && . ./load-agent.env && exec "$2" --key-file load-agent.key) &
for try in $(seq 300); do
	got=$(for ask in 1 2 3 4 5 6 7 8; do "$3" +short +tries=1 @127.0.0.53 www.example.com AAAA; done | sort -u)
	[ "$got" = fd00::2 ] && break
	sleep 0.1
done
echo "$got"`
	r.Equal(r.Isolated().Run("bash", "-c", script, "-", r.Program("coredns"), r.Program("load-agent"), r.Program("dig")), "fd00::2\n")
}

func TestAMemberThatFailsItsCheckNeverJoinsTheAnswers(t *testing.T) {
	s := newSite(t, "")
	port := s.Port()
	s.Write("db", apex+mirrors("www", port, 0)+" DSS 127.0.0.16/28 0\n")
	listen(s.Rig, mirror(1)+":"+port)
	listen(s.Rig, mirror(16)+":"+port)
	server := s.CoreDNS(liveCorefile("check"))
	for n := 17; n < 25; n++ {
		s.report(server, n, 0, time.Hour)
	}
	holds(s.Rig, 1500*time.Millisecond, "1", server.Addresses(www))
	s.report(server, 16, 0, time.Hour)
	s.Await("1 16", server.Addresses(www))
}
