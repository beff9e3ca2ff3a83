// Package webcheck fetches a URL to see whether a mirror works.
package webcheck

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/coredns-dss/dss/internal/sockerr"
)

// maxBody is how much of a body is searched.
const maxBody = 64 << 10

// Request is a GET on a connection of its own. Redirects are not followed.
type Request struct {
	URL string
	// Address is where to connect, if it is valid. The URL's host then gives only the Host header and the TLS server name.
	Address  netip.Addr
	Statuses []int    // those that pass; none means 200 to 399
	Body     string   // a text within the body's first 64 KiB
	Session  *Session // may be nil
}

// wrongAnswer is an error of a mirror that does answer.
type wrongAnswer struct{ error }

// StatusError is an HTTP status that does not pass.
type StatusError int

func (s StatusError) Error() string { return fmt.Sprintf("HTTP status %d", int(s)) }

// IsWrongAnswer reports whether the status, the body or the certificate was at fault.
func IsWrongAnswer(err error) bool {
	_, isResponse := errors.AsType[wrongAnswer](err)
	_, isCertificate := errors.AsType[*tls.CertificateVerificationError](err)
	_, isStatus := errors.AsType[StatusError](err)
	return isResponse || isStatus || isCertificate
}

// Do returns the time until the headers have arrived.
func (r Request) Do(ctx context.Context) (time.Duration, error) { return r.do(ctx, nil) }

// ContentTime is [Request.Do] for a response that must say when the mirror's content is from.
func (r Request) ContentTime(ctx context.Context) (at time.Time, err error) {
	_, err = r.do(ctx, &at)
	return at, err
}

// do takes nil for the content's time, if that is not wanted.
func (r Request) do(ctx context.Context, contentTime *time.Time) (time.Duration, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, r.URL, nil)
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
		DialContext: func(_ context.Context, _, hostPort string) (net.Conn, error) { return r.dial(ctx, hostPort) },
	}
	if r.Session != nil {
		transport.TLSClientConfig = &tls.Config{ClientSessionCache: r.Session}
	}
	start := time.Now()
	response, err := transport.RoundTrip(request)
	if err != nil {
		return 0, err
	}
	defer response.Body.Close()
	elapsed := time.Since(start)
	if err := r.judge(response, contentTime); err != nil {
		return 0, err
	}
	return elapsed, nil
}

func (r Request) dial(ctx context.Context, hostPort string) (net.Conn, error) {
	if _, port, err := net.SplitHostPort(hostPort); err == nil && r.Address.IsValid() {
		hostPort = net.JoinHostPort(r.Address.String(), port)
	}
	conn, err := (&net.Dialer{KeepAlive: -1}).DialContext(ctx, "tcp", hostPort)
	if err != nil {
		return nil, sockerr.MarkLocalDial(err)
	}
	context.AfterFunc(ctx, func() { conn.Close() })
	return conn, nil
}

func (r Request) judge(response *http.Response, contentTime *time.Time) error {
	status := response.StatusCode
	passes := status >= http.StatusOK && status < http.StatusBadRequest
	if len(r.Statuses) > 0 {
		passes = slices.Contains(r.Statuses, status)
	}
	if !passes {
		return StatusError(status)
	}
	if r.Body == "" && contentTime == nil {
		return nil
	}
	body, err := io.ReadAll(io.LimitReader(response.Body, maxBody))
	hasText := strings.Contains(string(body), r.Body)
	switch {
	case err != nil && (!hasText || contentTime != nil):
		return err
	case !hasText:
		return wrongAnswer{fmt.Errorf("the body lacks %q", r.Body)}
	case contentTime != nil:
		*contentTime, err = timeOf(string(body), response.Header.Get("Last-Modified"), time.Now())
		return err
	}
	return nil
}
