package e2e

import (
	"crypto/tls"
	"net"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/coredns-dss/dss/test/rig"
)

func TestCheckTakesADeadMirrorOutAndBack(t *testing.T) {
	r := rig.New(t)
	port := r.Port()
	r.Write("db", apex+mirrors("www", port, 0, 0)+mirrors("other", port, 0, 0))
	listen(r, mirror(1)+":"+port)
	server := r.CoreDNS("example.com:{PORT} {\n\tdss db {\ncheck interval 200ms www\n}\n}")
	r.Await("1", server.Addresses(www))
	r.Equal(server.Addresses("other.example.com.")(), "1 2")
	listen(r, mirror(2)+":"+port)
	r.Await("1 2", server.Addresses(www))
}

func TestHTTPSCheckSendsTheNameAsHostAndSNI(t *testing.T) {
	r := rig.New(t)
	port, config := r.Port(), r.Certificate()
	var sick atomic.Bool
	for n := 1; n <= 2; n++ {
		listener, err := tls.Listen("tcp", mirror(n)+":"+port, config)
		r.Must(err)
		web := &http.Server{Handler: http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
			if request.Host != "www.example.com:"+port || request.TLS.ServerName != "www.example.com" || request.URL.Path != "/health" || n == 2 && sick.Load() {
				w.WriteHeader(http.StatusServiceUnavailable)
			}
		})}
		go func() { _ = web.Serve(listener) }()
		defer web.Close()
	}
	r.Write("db", apex+mirrors("www", port, 0, 0))
	r.Env = []string{"SSL_CERT_FILE=" + r.Path("cert.pem")}
	server := r.CoreDNS("example.com:{PORT} {\n\tdss db {\ncheck https /health interval 500ms\nmin_up 0\n}\n}")
	holds(r, 2*time.Second, "0 0", server.Loads(www))
	sick.Store(true)
	r.Await("0 0/down", server.Loads(www))
	server.AwaitLog("is down: the check failed: HTTP status 503", 1)
}

func TestAFailedCheckOutlastsARestartAndAnEdit(t *testing.T) {
	s := newSite(t, "")
	port, silent := s.Port(), s.Port()
	listen(s.Rig, mirror(1)+":"+port)
	s.push("db", mirrors("www", port, 0, 0))
	server := s.CoreDNS("example.com:{PORT} {\n\tdss db {\ncheck interval 1h\n}\n}")
	s.Await("1", server.Addresses(www))
	server.Stop()

	// A probe that meets silence gives no new verdict for a minute.
	hole, err := net.ListenPacket("udp", mirror(2)+":"+silent)
	s.Must(err)
	defer hole.Close()
	s.push("db", mirrors("www", port, 0)+" A 127.0.0.2\n DSS 127.0.0.2 0 0 0 2 5 UDP "+silent+" 500 5 60000 0\n")
	server.Restart()
	holds(s.Rig, time.Second, "1", server.Addresses(www))
	s.reload(server, "example.com:{PORT} {\n\tdss db\n}")
	s.Equal(server.Addresses(www)(), "1 2")
}

func TestExpectationsNarrowAnHTTPCheck(t *testing.T) {
	r := rig.New(t)
	port := r.Port()
	for n, response := range map[int]struct {
		status int
		body   string
	}{1: {http.StatusAccepted, "all is well"}, 2: {http.StatusFound, "all is well"}, 3: {http.StatusOK, "starting"}} {
		listener, err := net.Listen("tcp", mirror(n)+":"+port)
		r.Must(err)
		web := &http.Server{Handler: http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
			w.WriteHeader(response.status)
			_, _ = w.Write([]byte(response.body))
		})}
		go func() { _ = web.Serve(listener) }()
		defer web.Close()
	}
	r.Write("db", apex+mirrors("www", port, 0, 0, 0))
	server := r.CoreDNS("example.com:{PORT} {\n\tdss db {\ncheck http / expect_status 200,202 expect_body \"is well\" interval 1h www\n}\n}")
	r.Await("1", server.Addresses(www))
	server.AwaitLog(`127.0.0.3 tcp/`+port+` is down: the check failed: the body lacks "is well"`, 1)
}

// All these addresses are the namespace's own, or have no route there.
func TestAnICMPErrorIsAVerdictAndOurOwnRoutesAreNone(t *testing.T) {
	r := rig.New(t)
	r.Write("rules", `table inet t {
 chain i {
  type filter hook input priority 0
  ip daddr 127.0.0.2 tcp dport 80 reject with icmp type net-unreachable
  ip6 daddr fd00::1 tcp dport 80 reject with icmpv6 type admin-prohibited
 }
}
`)
	ip := r.Program("ip")
	isolated := r.Isolated(r.Program("nft")+" -f rules", ip+" address add fd00::1 dev lo nodad", ip+" route add unreachable fd00::2")
	r.Write("db", apex+"www A 127.0.0.2\n AAAA fd00::1\n AAAA fd00::2\n AAAA fd00::3\n DSS 127.0.0.2 0 0 0 2 5 TCP 80 500 5 5000 0\n")
	for _, check := range []string{"check", "check http /"} {
		server := isolated.Start("coredns", "-conf", r.Write("Corefile", "example.com {\ndss db {\nstate none\n"+check+"\n}\n}"))
		server.AwaitLog("127.0.0.2 tcp/80 is down: the check failed: dial tcp 127.0.0.2:80: connect: network is unreachable", 1)
		server.AwaitLog("fd00::1 tcp/80 is down: the check failed: dial tcp [fd00::1]:80: connect: permission denied", 1)
		server.AwaitLog("no verdict on fd00::2", 1)
		server.AwaitLog("no verdict on fd00::3", 1)
		server.Stop()
	}
}

func TestACheckThatCannotBeSentIsAFinding(t *testing.T) {
	m := newMachine(t) // which has no route
	m.sh("dssctl init example.com www --ns 192.0.2.53 --port 80 192.0.2.1 198.51.100.1; sed -i '/^ *agent/d' Corefile")
	m.Start("coredns").AwaitLog("no verdict on 198.51.100.1", 1)
	m.Until("shown", func() bool {
		return strings.Contains(m.sh("dssctl status"), "The check of 198.51.100.1 (mirror2.example.com.) has no verdict")
	})
}
