package probe

import (
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/netip"
	"slices"
	"strings"
	"time"
)

// maxBody is how much of a body is searched.
const maxBody = 64 << 10

// HTTP times a GET until its headers arrive. A status from 200 to 399 passes;
// redirects are not followed. If address is valid the connection goes there,
// and the URL's host gives only the Host header and the TLS server name.
func HTTP(ctx context.Context, url string, address netip.Addr) (time.Duration, error) {
	return Expect{}.HTTP(ctx, url, address)
}

// Expect says which responses pass.
type Expect struct {
	Statuses []int  // none means 200 to 399
	Body     string // a text within the body's first 64 KiB
}

// HTTP is the function [HTTP], with these expectations.
func (e Expect) HTTP(ctx context.Context, url string, address netip.Addr) (time.Duration, error) {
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
			if err != nil {
				return nil, markLocalDial(err)
			}
			context.AfterFunc(ctx, func() { conn.Close() })
			return conn, nil
		},
	}
	start := time.Now()
	response, err := transport.RoundTrip(request)
	if err != nil {
		return 0, err
	}
	defer response.Body.Close()
	elapsed := time.Since(start)
	if err := e.judge(response); err != nil {
		return 0, err
	}
	return elapsed, nil
}

func (e Expect) judge(response *http.Response) error {
	status := response.StatusCode
	passes := status >= http.StatusOK && status < http.StatusBadRequest
	if len(e.Statuses) > 0 {
		passes = slices.Contains(e.Statuses, status)
	}
	if !passes {
		return fmt.Errorf("HTTP status %d", status)
	}
	if e.Body == "" {
		return nil
	}
	body, err := io.ReadAll(io.LimitReader(response.Body, maxBody))
	switch {
	case strings.Contains(string(body), e.Body):
		return nil
	case err != nil:
		return err
	}
	return fmt.Errorf("the body lacks %q", e.Body)
}
