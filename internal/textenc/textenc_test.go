package textenc

import "testing"

func TestDecode(t *testing.T) {
	for name, input := range map[string]string{
		"clean":             "a\nb\n",
		"mark":              "\ufeffa\nb\n",
		"joined files":      "\ufeffa\r\n\ufeffb\r\n",
		"old Mac":           "a\rb\r",
		"converted twice":   "a\r\r\nb\r\r\n",
		"DOS":               "a\r\nb\r\n\x1a",
		"PowerShell":        "\xff\xfea\x00\r\x00\n\x00b\x00\r\x00\n\x00",
		"UTF-16BE":          "\xfe\xff\x00a\x00\n\x00b\x00\n",
		"UTF-16LE, no mark": "a\x00\n\x00b\x00\n\x00",
		"UTF-32LE":          "\xff\xfe\x00\x00a\x00\x00\x00\n\x00\x00\x00b\x00\x00\x00\n\x00\x00\x00",
	} {
		if got, err := Decode([]byte(input)); err != nil || string(got) != "a\nb\n" {
			t.Errorf("%s: got %q, %v", name, got, err)
		}
	}
	for _, input := range []string{"\xff\xfea\x00b", "abc\x00def"} {
		if got, err := Decode([]byte(input)); err == nil {
			t.Errorf("%q gave %q", input, got)
		}
	}
}
