package client_test

import (
	"context"
	"fmt"
	"log"
	"net/http"

	"github.com/coredns-dss/dss/plugin/pkg/client"
)

func ExampleDialer() {
	var dialer client.Dialer
	transport := &http.Transport{DialContext: dialer.DialContext}
	web := &http.Client{Transport: transport}

	response, err := web.Get("http://www.example.com/")
	if err != nil {
		log.Fatal(err)
	}
	defer response.Body.Close()
	fmt.Println(response.Status)
}

func ExampleSelector_Select() {
	var selector client.Selector
	mirrors, err := selector.Select(context.Background(), "www.example.com", "tcp/443")
	if err != nil {
		log.Fatal(err)
	}
	for _, m := range mirrors {
		fmt.Println(m.Address, m.State, m.RTT, m.Score.Metric())
	}
}
