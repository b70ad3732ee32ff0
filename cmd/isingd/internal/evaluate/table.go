package evaluate

import (
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/isingd/isingd/internal/quote"
)

// WriteJSON writes the result as one JSON object.
func (r *Result) WriteJSON(w io.Writer) error {
	quoted := *r
	quoted.Images = slices.Clone(r.Images)
	for i, image := range r.Images {
		quoted.Images[i].Name = quote.ForJSON(image.Name)
	}
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	return encoder.Encode(quoted)
}

// WriteTable writes a line for each image, and the totals.
func (r *Result) WriteTable(w io.Writer) error {
	width := max(len("image"), utf8.RuneCountInString(r.Model))
	for _, image := range r.Images {
		width = max(width, utf8.RuneCountInString(quote.Name(image.Name)))
	}
	var out strings.Builder
	line := func(name string, m Measure, rest string) {
		fmt.Fprintf(&out, "%-*s  %11s  %10s  %6s  %6s  %9s%s\n", width, name,
			percent(m.PixelError), percent(m.EdgeError), points(m.F), points(m.IoU), milliseconds(m.Seconds), rest)
	}
	fmt.Fprintf(&out, "%-*s  pixel error  edge error       F     IoU       time  Otsu error  Otsu F\n", width, "image")
	for _, image := range r.Images {
		line(quote.Name(image.Name), image.Measure, fmt.Sprintf("  %10s  %6s", percent(image.Otsu.PixelError), points(image.Otsu.F)))
	}
	fmt.Fprintf(&out, "\nMean scores and total time of %s; F and IoU are of %s pixels\n", count(r.Total.Images, "image"), r.Positive)
	line(r.Model, r.Total.Measure, "")
	line("Otsu", r.Total.Otsu, "")
	_, err := io.WriteString(w, out.String())
	return err
}

func percent(share float64) string { return fmt.Sprintf("%.3f%%", 100*share) }

func points(share float64) string { return fmt.Sprintf("%.2f", 100*share) }

func milliseconds(seconds float64) string { return fmt.Sprintf("%.1f ms", 1000*seconds) }

func count(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}
