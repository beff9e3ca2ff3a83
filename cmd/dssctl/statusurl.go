package main

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"time"
)

const (
	statusWait     = 10 * time.Second
	maxStatusBytes = 16 << 20
)

// parseStatusURL takes HOST:PORT too, as the Corefile has it.
func parseStatusURL(what, text string) (*url.URL, error) {
	full := text
	if strings.HasPrefix(full, ":") {
		full = "127.0.0.1" + full
	}
	if !strings.Contains(full, "://") {
		full = "http://" + full
	}
	page, err := url.Parse(full)
	if err != nil || page.Scheme != "http" && page.Scheme != "https" || page.Host == "" {
		return nil, fmt.Errorf("%s: expected a URL such as http://127.0.0.1:8053, found %q", what, text)
	}
	if strings.HasSuffix(page.Path, ".json") {
		page = page.JoinPath("..")
	}
	return page, nil
}

// fetchStatus returns the body at a path below the page, and the HTTP status, whatever that is.
func fetchStatus(ctx context.Context, page *url.URL, path string, query url.Values) (body []byte, status string, err error) {
	target := page.JoinPath(path)
	target.RawQuery = query.Encode()
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, target.String(), nil)
	if err != nil {
		return nil, "", err
	}
	response, err := (&http.Client{Timeout: statusWait}).Do(request)
	if err != nil {
		return nil, "", err
	}
	defer response.Body.Close()
	body, err = io.ReadAll(io.LimitReader(response.Body, maxStatusBytes))
	return body, response.Status, err
}
