package e2e

import (
	"encoding/json"
	"flag"
	"fmt"
	"net"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/coredns-dss/dss/plugin/pkg/record"
)

var screenshot = flag.String("screenshot", "page.png", "where to keep the picture of the status page")

func TestStatusPageAndJSON(t *testing.T) {
	s := newSite(t, mirrors("www", "80", 0, 0, 0, 0)+mirrors("<img/src=x>", "80", 0))
	port := s.Port()
	server, url := s.CoreDNS(liveCorefile("status :"+port)), "http://127.0.0.1:"+port+"/"
	s.report(server, 1, 200, time.Hour)
	s.report(server, 2, 20, time.Second)
	s.Must(server.Report(s.ops, www, mirror(3), 0, record.Drained, 0))
	s.Await("[{up reported by its agent true [200]} {down the lease expired false [20]} {drained drained by an admin false [0]} {up as in the zone file true [0]}]", func() string {
		var status struct {
			Zones []struct {
				Mirrors []struct {
					State, Reason string
					Answered      bool
					History       [1]int // the first sample
				}
			}
		}
		s.Must(json.Unmarshal([]byte(s.Get(url+"status.json?name=WWW")), &status))
		return fmt.Sprint(status.Zones[0].Mirrors)
	})
	if conn, err := net.Dial("tcp", "127.0.0.2:"+port); err == nil {
		conn.Close()
		t.Error("the page is not bound to 127.0.0.1 alone")
	}
	s.report(server, 1, 60, time.Hour)

	args := []string{
		"--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking", "--disable-component-update",
		"--disable-sync", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "--user-data-dir=" + s.Path("chromium"),
		"--window-size=1200,420", "--screenshot=" + *screenshot, "--dump-dom", url,
	}
	if os.Geteuid() == 0 {
		args = append(args, "--no-sandbox")
	}
	page := s.Run("chromium", args...)
	if strings.Count(page, "<polyline") != 2 || strings.Contains(page, "<img") || !strings.Contains(page, "&lt;img/src=x&gt;") || strings.Contains(page, "://") {
		t.Errorf("the page lacks a chart, runs zone text, or needs something from outside:\n%s", page)
	}
}
