package evaluate

import (
	"bytes"
	"encoding/base64"
	"fmt"
	"html"
	"image/color"
	"image/png"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/isingd/isingd/imageio"
	"github.com/isingd/isingd/models"
	"github.com/isingd/isingd/models/dataset"
	"github.com/isingd/isingd/models/score"
	"github.com/isingd/isingd/pipeline"
)

// example makes one row of pixels from strings of 0 and 1.
func example(name, input, truth string) *dataset.Example {
	e := &dataset.Example{Name: name, Input: &imageio.Gray{Width: len(input), Height: 1}, Truth: &imageio.Mask{Width: len(truth), Height: 1}}
	for i := range input {
		e.Input.Pix, e.Truth.Pix = append(e.Input.Pix, float32(input[i]-'0')), append(e.Truth.Pix, truth[i]-'0')
	}
	return e
}

// evaluate uses a model that cuts at one half.
func evaluate(t *testing.T, sources ...dataset.Source) *Result {
	t.Helper()
	m, err := models.Parse([]byte(`{"format": 1, "name": "half", "field": {"constant": 1, "difference": -2}}`))
	if err != nil {
		t.Fatal(err)
	}
	r, err := Run(t.Context(), sources, Options{Model: m, Settings: pipeline.DefaultSettings(), Positive: score.Auto, Workers: 3, Pictures: true})
	if err != nil || len(r.Failures) > 0 {
		t.Fatal(err, r)
	}
	return r
}

func report(t *testing.T, r *Result) string {
	t.Helper()
	page, err := r.Report()
	if err != nil {
		t.Fatal(err)
	}
	return string(page)
}

func TestJSONMatchesTheFixture(t *testing.T) {
	var got bytes.Buffer
	if err := evaluate(t, example("right", "11110", "11110"), example("wrong", "00111", "01111")).WriteJSON(&got); err != nil {
		t.Fatal(err)
	}
	timeless := regexp.MustCompile(`"seconds": [-+.e0-9]+`).ReplaceAllString(got.String(), `"seconds": 0`)
	if want, err := os.ReadFile("testdata/format1.json"); err != nil || timeless != string(want) {
		t.Errorf("%v; got\n%s", err, timeless)
	}
}

func TestNamesStayText(t *testing.T) {
	r := evaluate(t, example(`<b onclick="x">&amp;`, "01", "01"), example("two\nlines\x1b[0m\xff", "01", "01"))
	r.Failures = []string{"<i>lost</i>"}
	page := report(t, r)
	if strings.Contains(page, "<b ") || strings.Contains(page, "<i>") || !strings.Contains(html.UnescapeString(page), `<b onclick="x">&amp;`) {
		t.Errorf("markup in a name is not shown as text:\n%s", page)
	}
	var table strings.Builder
	if err := r.WriteTable(&table); err != nil || !strings.Contains(table.String(), `"two\nlines\x1b[0m\xff"`) {
		t.Errorf("%v; table:\n%s", err, &table)
	}
}

func TestReportShowsTheWorstFirstAndListsAll(t *testing.T) {
	const count = gallerySize + 3
	var sources []dataset.Source
	for wrong := range count {
		sources = append(sources, example(fmt.Sprint("n", wrong), strings.Repeat("0", count), strings.Repeat("1", wrong)+strings.Repeat("0", count-wrong)))
	}
	page := report(t, evaluate(t, sources...))
	shown := regexp.MustCompile(`<h3>\d+\. <bdi>n(\d+)<`).FindAllStringSubmatch(page, -1)
	if len(shown) != gallerySize || strings.Count(page, "<img ") != 4*gallerySize || !strings.Contains(page, "<bdi>n0<") {
		t.Fatalf("%d images are shown", len(shown))
	}
	for rank, match := range shown {
		if match[1] != fmt.Sprint(count-1-rank) {
			t.Errorf("n%s has rank %d", match[1], rank)
		}
	}
	for _, link := range regexp.MustCompile(`(?:src|href)="([^"]*)`).FindAllStringSubmatch(page, -1) {
		if !strings.HasPrefix(link[1], "data:") && !strings.HasPrefix(link[1], "#") {
			t.Errorf("the page needs %s", link[1])
		}
	}
}

func TestSingleErrorsSurviveShrinking(t *testing.T) {
	between := strings.Repeat("0", 5*panelSide-2)
	page := report(t, evaluate(t, example("long", "1"+between+"0", "0"+between+"1")))
	encoded := regexp.MustCompile(`alt="Errors" src="data:image/png;base64,([^"]*)`).FindStringSubmatch(page)[1]
	picture, err := png.Decode(base64.NewDecoder(base64.StdEncoding, strings.NewReader(html.UnescapeString(encoded))))
	if err != nil || picture.Bounds().Dx() != panelSide {
		t.Fatal(err, picture.Bounds())
	}
	warmth := func(x int) int {
		c := color.RGBAModel.Convert(picture.At(x, 0)).(color.RGBA)
		return int(c.R) - int(c.B)
	}
	if warmth(0) < 80 || warmth(1) != 0 || warmth(panelSide-1) > -80 {
		t.Errorf("red less blue is %d, %d and %d; want orange, gray and blue", warmth(0), warmth(1), warmth(panelSide-1))
	}
}
