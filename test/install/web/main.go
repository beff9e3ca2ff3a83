// Command web stands in for the mirrors' HTTPS service. It takes a certificate and its key.
package main

import (
	"log"
	"net/http"
	"os"
)

func main() {
	log.Fatal(http.ListenAndServeTLS(":443", os.Args[1], os.Args[2], http.HandlerFunc(func(http.ResponseWriter, *http.Request) {})))
}
