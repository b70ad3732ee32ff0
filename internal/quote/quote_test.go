package quote

import (
	"strconv"
	"strings"
	"testing"
	"unicode/utf8"
)

func TestNamesCanBeReadBack(t *testing.T) {
	pieces := []string{"", "a", "é", " ", `"`, `\`, "n", "\n", "\x1b", "\xff", "\ufffd", "\u202e"}
	for _, a := range pieces {
		for _, b := range pieces {
			for _, c := range pieces {
				name := a + b + c
				if strings.ContainsAny(Name(name), "\n\x1b\u202e") {
					t.Errorf("%q is shown with a control character", name)
				}
				for _, shown := range []string{Name(name), ForJSON(name)} {
					back := shown
					if strings.HasPrefix(shown, `"`) {
						back, _ = strconv.Unquote(shown) // a failure shows below
					}
					if back != name || !utf8.ValidString(shown) {
						t.Errorf("%q is shown as %q", name, shown)
					}
				}
			}
		}
	}
	if name := `Übung 1/a"b\c`; Name(name) != name {
		t.Errorf("an ordinary name is shown as %s", Name(name))
	}
}
