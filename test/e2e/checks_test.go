package e2e

import (
	"crypto/tls"
	"net/http"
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
