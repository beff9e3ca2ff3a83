package dss

import (
	"fmt"
	"strings"
	"testing"
)

func TestReadCheck(t *testing.T) {
	for line, want := range map[string]string{
		"":                                    "{    0s []} []",
		"interval 1s www":                     "{    1s []} [www]",
		"interval 1s interval":                "{    1s []} [interval]",
		"https /up expect_status 200,204":     "{https /up 200,204  0s []} []",
		"http / interval 2s expect_body ok @": "{http /  ok 2s []} [@]",
		"expect_status 200":                   "expect_status comes after http PATH",
		"http / expect_status 200,":           `expect_status: expected codes from 200 to 599`,
		"http / expect_body":                  "expect_body: expected a text",
		"http up":                             "expected http and a path",
	} {
		check, names, err := readCheck(strings.Fields(line))
		got := fmt.Sprint(check, " ", names)
		if err != nil {
			got = err.Error()
		}
		if !strings.HasPrefix(got, want) {
			t.Errorf("%q gave %q", line, got)
		}
	}
}
