package probe

import (
	"context"
	"fmt"
	"net"
	"net/http"
	"net/netip"
	"time"
)

// HTTP times a GET until its headers arrive. A status from 200 to 399 passes;
// redirects are not followed. If address is valid the connection goes there,
// and the URL's host gives only the Host header and the TLS server name.
func HTTP(ctx context.Context, url string, address netip.Addr) (time.Duration, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, url, nil)
	if err != nil {
		return 0, err
	}
	request.Header.Set("User-Agent", "dss-probe")
	if user := request.URL.User; user != nil {
		password, _ := user.Password()
		request.SetBasicAuth(user.Username(), password)
	}
	transport := &http.Transport{
		DisableKeepAlives: true,
		// The transport's own context would let a connect outlive the probe.
		DialContext: func(_ context.Context, network, hostPort string) (net.Conn, error) {
			if _, port, err := net.SplitHostPort(hostPort); err == nil && address.IsValid() {
				hostPort = net.JoinHostPort(address.String(), port)
			}
			conn, err := new(net.Dialer).DialContext(ctx, network, hostPort)
			if err == nil {
				context.AfterFunc(ctx, func() { conn.Close() })
			}
			return conn, err
		},
	}
	start := time.Now()
	response, err := transport.RoundTrip(request)
	if err != nil {
		return 0, markLocal(err)
	}
	defer response.Body.Close()
	if response.StatusCode < http.StatusOK || response.StatusCode >= http.StatusBadRequest {
		return 0, fmt.Errorf("HTTP status %d", response.StatusCode)
	}
	return time.Since(start), nil
}
