package main

import (
	"io"
	"log"
	"os"
	"strings"
	"testing"
)

func TestOnlyWarningsAreCounted(t *testing.T) {
	counter := &warningCounter{Writer: io.Discard}
	logger := log.New(counter, "", 0)
	for _, line := range []string{"[WARNING] one", "[INFO] no [WARNING]", "[WARNING] two"} {
		logger.Print(line)
	}
	if counter.warnings != 2 {
		t.Errorf("got %d", counter.warnings)
	}
}

func TestACorefileInUTF16IsNamedAsSuch(t *testing.T) {
	t.Chdir(t.TempDir())
	for text, isRefused := range map[string]bool{". {\n}\n": false, "\xff\xfe.\x00 \x00{\x00": true} {
		if err := os.WriteFile("Corefile", []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		if err := checkEncoding(); isRefused != (err != nil && strings.Contains(err.Error(), "save it as UTF-8")) {
			t.Errorf("%q gave %v", text, err)
		}
	}
}
