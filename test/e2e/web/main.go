// Command web stands for mirrors on port 80. Each address serves the directory of its name, or else "all".
package main

import (
	"log"
	"net"
	"net/http"
	"os"
)

func main() {
	log.Fatal(http.ListenAndServe(":80", http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		dir := r.Context().Value(http.LocalAddrContextKey).(*net.TCPAddr).IP.String()
		if _, err := os.Stat(dir); err != nil {
			dir = "all"
		}
		http.FileServer(http.Dir(dir)).ServeHTTP(w, r)
	})))
}
