package bench

import (
	"fmt"
	"os"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"
)

const nginxConfig = `user root; daemon off; master_process off; pid nginx.pid; error_log stderr;
events { worker_connections 4096; }
http {
	access_log off;
	client_body_temp_path tmp; proxy_temp_path tmp; fastcgi_temp_path tmp; uwsgi_temp_path tmp; scgi_temp_path tmp;
	server {
		listen 80 backlog=4096; listen 443 ssl backlog=4096;
		ssl_protocols TLSv1.2 TLSv1.3; ssl_certificate cert.pem; ssl_certificate_key key.pem;
		return 200;
	}
}
`

// BenchmarkChecks has one nginx, on the other core, stand for the mirrors of the files that init writes.
func BenchmarkChecks(b *testing.B) {
	const mirrors = 1000
	const settling, during, interval = 10 * time.Second, 20 * time.Second, 2 * time.Second
	fmt.Println()
	for _, c := range []struct{ what, flags string }{{"TCP", "--port 80"}, {"HTTP", "--port 80 --check /"}, {"HTTPS", "--check /"}} {
		r, _ := newRig(b)
		args := append(strings.Fields(c.flags), "example.com", "www", "--ns", "127.0.0.1")
		for i := range mirrors {
			args = append(args, fmt.Sprintf("127.1.%d.%d", i/250, 1+i%250))
		}
		r.Run("dssctl", append([]string{"init"}, args...)...)
		r.Run("openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-keyout", "key.pem", "-out", "cert.pem",
			"-subj", "/CN=test", "-addext", "subjectAltName=DNS:www.example.com")
		// In a subshell, so that it is no child of the server, whose time would include it.
		const script = `("$1" -p . -c "$2" &); sleep 1; exec taskset -c 0 "$3"`
		server := r.Isolated().With("SSL_CERT_FILE=cert.pem").Start("sh", "-c", script, "-", r.Program("nginx"), r.Write("nginx.conf", nginxConfig), r.Program("coredns"))
		server.AwaitLog("CoreDNS-1", 1)
		mirror, err := strconv.Atoi(strings.TrimSpace(r.Read("nginx.pid")))
		r.Must(err)

		time.Sleep(settling)
		ours, theirs := cpuTime(server.Pid), cpuTime(mirror)
		time.Sleep(during)
		ours, theirs = cpuTime(server.Pid)-ours, cpuTime(mirror)-theirs
		checks := mirrors * (during / interval)
		fmt.Printf("%-5s %d mirrors: %.1f%% of a core; nginx takes %s for a check; %d went down\n",
			c.what, mirrors, 100*ours.Seconds()/during.Seconds(), (theirs / checks).Round(time.Microsecond), strings.Count(server.Log(), "is down"))
		server.Stop()
		process, err := os.FindProcess(mirror)
		r.Must(err)
		r.Must(process.Signal(syscall.SIGTERM))
	}
}
