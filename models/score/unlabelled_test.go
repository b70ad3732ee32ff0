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

func TestUnlabelledPixelsAndTheirEdgesDoNotCount(t *testing.T) {
	c, err := Compare(drawn("#.#. ####"), drawn("##?? ?.?#"))
	if want := (Scores{PixelError: 0.5, EdgeError: 0.5, F: 2.0 / 3, IoU: 0.5}); err != nil || c.Scores(White) != want || c.Total() != 4 {
		t.Errorf("%+v of %d pixels, %v; want %+v", c.Scores(White), c.Total(), err, want)
	}
	if sum := Sum(c, c, c); sum.Scores(White) != c.Scores(White) || sum.Total() != 12 {
		t.Errorf("three such masks: %+v of %d pixels", sum.Scores(White), sum.Total())
	}
}
