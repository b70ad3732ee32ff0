package region

import (
	"strings"
	"testing"

	"github.com/isingd/isingd/imageio"
)

// drawn reads rows of . for black and # for white.
func drawn(text string) *imageio.Mask {
	rows := strings.Fields(text)
	return &imageio.Mask{Width: len(rows[0]), Height: len(rows), Pix: []uint8(strings.NewReplacer(".", "\x00", "#", "\x01", " ", "").Replace(text))}
}

func TestTopology(t *testing.T) {
	for text, want := range map[string][2]Topology{ // of white and of black objects
		".":                             {{0, 0}, {1, 0}},
		"#.#":                           {{2, 0}, {1, 0}},
		"### #.# ###":                   {{1, 1}, {1, 0}},
		".#. #.# .#.":                   {{1, 1}, {1, 0}},
		"#.. ... ..#":                   {{2, 0}, {1, 0}},
		"..... .###. .#.#. .###. .....": {{1, 1}, {2, 1}},
		"#### #.## ##.# ####":           {{1, 2}, {1, 0}},
	} {
		for i, objects := range []uint8{1, 0} {
			if small, large := TopologyOf(drawn(text), objects, 1); small.Plus(large) != want[i] {
				t.Errorf("%s, objects of label %d: %v and %v, want %v", text, objects, small, large, want[i])
			}
		}
	}
	if small, large := TopologyOf(drawn("####.# #..#.# ####.."), 1, 2); small != (Topology{1, 1}) || large != (Topology{1, 0}) {
		t.Errorf("%v of up to two pixels, and %v of more", small, large)
	}
}
