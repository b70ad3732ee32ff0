package evaluate

import (
	"bytes"
	_ "embed"
	"encoding/base64"
	"html/template"
	"slices"

	"github.com/isingd/isingd/internal/quote"
)

//go:embed report.html
var reportSource string

// entry is an image as the report lists it.
type entry struct {
	Image
	Rank   int
	Shrink int
	Views  []view // none beyond the gallery
}

type view struct {
	Title string
	Data  template.URL
}

func newView(title string, png []byte) view {
	return view{title, template.URL("data:image/png;base64," + base64.StdEncoding.EncodeToString(png))}
}

// Report returns one web page that needs no other file and has no script. It
// lists the images worst first, and shows those kept by [Options.Pictures].
func (r *Result) Report() ([]byte, error) {
	images := slices.SortedFunc(slices.Values(r.Images), func(a, b Image) int {
		return worseFirst(preview{name: a.Name, pixelError: a.PixelError}, preview{name: b.Name, pixelError: b.PixelError})
	})
	entries := make([]entry, len(images))
	for i, image := range images {
		entries[i] = entry{Image: image, Rank: i + 1}
	}
	for i, shown := range r.previews {
		entries[i].Shrink = shown.shrink
		entries[i].Views = []view{newView("Input", shown.input), newView("Mask", shown.mask), newView("Truth", shown.truth), newView("Errors", shown.errors)}
	}
	formats := template.FuncMap{"percent": percent, "points": points, "milliseconds": milliseconds, "count": count, "name": quote.Name}
	layout := template.Must(template.New("report").Funcs(formats).Parse(reportSource))
	var page bytes.Buffer
	err := layout.Execute(&page, struct {
		*Result
		Entries, Shown []entry
	}{r, entries, entries[:len(r.previews)]})
	return page.Bytes(), err
}
