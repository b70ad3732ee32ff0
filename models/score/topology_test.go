package score

import (
	"strings"
	"testing"

	"github.com/isingd/isingd/imageio"
)

// drawn reads rows of . for black, # for white and ? for no label.
func drawn(text string) *imageio.Mask {
	rows := strings.Fields(text)
	m := &imageio.Mask{Width: len(rows[0]), Height: len(rows)}
	for _, r := range strings.Join(rows, "") {
		m.Pix = append(m.Pix, uint8(strings.IndexRune(".#?", r)))
	}
	return m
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
		for i, objects := range []Class{White, Black} {
			if small, large := TopologyOf(drawn(text), objects, 1); small.Plus(large) != want[i] {
				t.Errorf("%s, %s objects: %v and %v, want %v", text, objects, small, large, want[i])
			}
		}
	}
	if small, large := TopologyOf(drawn("####.# #..#.# ####.."), White, 2); small != (Topology{1, 1}) || large != (Topology{1, 0}) {
		t.Errorf("%v of up to two pixels, and %v of more", small, large)
	}
}

func TestUnlabelledPixelsAndTheirEdgesDoNotCount(t *testing.T) {
	c, err := Compare(drawn("#.#. ####"), drawn("##?? ?.?#"))
	if want := (Scores{PixelError: 0.5, EdgeError: 0.5, F: 2.0 / 3, IoU: 0.5}); err != nil || c.Scores(White) != want || c.Total() != 4 {
		t.Errorf("%+v of %d pixels, %v; want %+v", c.Scores(White), c.Total(), err, want)
	}
	if sum := Sum(c, c, c); sum.Scores(White) != c.Scores(White) || sum.Total() != 12 {
		t.Errorf("three such masks: %+v of %d pixels", sum.Scores(White), sum.Total())
	}
}
