package main

import (
	"fmt"
	"math"
	"os"
	"time"

	"github.com/isingd/isingd/bench/internal/family"
	"github.com/isingd/isingd/bench/internal/harness"
	"github.com/isingd/isingd/bench/internal/table"
	"github.com/isingd/isingd/imageio"
)

var growthSides = []int{500, 1000, 2000, 4000}

// curve is the time of one kind of work at each of growthSides.
type curve struct {
	name  string
	times []time.Duration
}

func nanosPerPixel(d time.Duration, side int) float64 { return float64(d) / float64(side*side) }

func growth() {
	table.Head("Nanoseconds a pixel", "0.25 MP", "1 MP", "4 MP", "16 MP", "16 MP ÷ 1 MP")
	var curves []curve
	for _, f := range []family.Family{family.Pink6, family.White} {
		model := harness.Write("model.json", f.Theta.ModelFile())
		alone, whole := curve{name: f.Name + ", solve alone"}, curve{name: f.Name + ", whole process"}
		for _, side := range growthSides {
			picture := f.Picture(side, side, 0)
			_, took := solve(f.Theta.Grid(picture), 2)
			alone.times = append(alone.times, took)
			input := save("growth", imageio.PGM, picture)
			whole.times = append(whole.times, harness.Fastest(2, isingdRun(input, "--workers", "1", "--model", model)))
		}
		curves = append(curves, alone, whole)
	}
	for _, c := range curves {
		cells := []string{c.name}
		for i, side := range growthSides {
			cells = append(cells, table.Number(nanosPerPixel(c.times[i], side)))
		}
		growth := table.Ratio(nanosPerPixel(c.times[3], growthSides[3]), nanosPerPixel(c.times[1], growthSides[1]))
		table.Row(append(cells, growth)...)
	}
	if *plotFile != "" {
		harness.Check(os.WriteFile(*plotFile, plot(curves), 0o666))
	}
}

// plot draws time against pixels on logarithmic axes, as SVG. Curves come in
// pairs of one colour, the second dashed.
func plot(curves []curve) []byte {
	const left, right, top, bottom = 70.0, 620.0, 20.0, 340.0
	decades := []string{"1 ms", "10 ms", "100 ms", "1 s", "10 s"}
	x := func(i int) float64 { return left + 20 + (right-left-40)*float64(i)/float64(len(growthSides)-1) }
	y := func(decade float64) float64 { return bottom - (bottom-top)*decade/float64(len(decades)-1) }

	svg := []byte(`<svg xmlns="http://www.w3.org/2000/svg" width="640" height="390" font-family="sans-serif" font-size="13">
<rect width="640" height="390" fill="white"/>
<text x="345" y="380" text-anchor="middle">megapixels</text>
`)
	for i, label := range decades {
		svg = fmt.Appendf(svg, "<path d=\"M%g %.1fH%g\" stroke=\"#ddd\"/><text x=\"%g\" y=\"%.1f\" text-anchor=\"end\">%s</text>\n",
			left, y(float64(i)), right, left-8, y(float64(i))+4, label)
	}
	for i, side := range growthSides {
		svg = fmt.Appendf(svg, "<text x=\"%.1f\" y=\"%g\" text-anchor=\"middle\">%g</text>\n", x(i), bottom+20, float64(side*side)/1e6)
	}
	for k, c := range curves {
		stroke := fmt.Sprintf(`fill="none" stroke-width="2" stroke="%s" stroke-dasharray="%s"`,
			[]string{"#0072b2", "#d55e00"}[k/2%2], []string{"none", "6 4"}[k%2])
		svg = fmt.Appendf(svg, `<polyline %s points="`, stroke)
		for i, t := range c.times {
			svg = fmt.Appendf(svg, "%.1f,%.1f ", x(i), y(math.Log10(t.Seconds()*1e3)))
		}
		legend := top + 14 + 17*float64(k)
		svg = fmt.Appendf(svg, "\"/>\n<path d=\"M%g %gh28\" %s/><text x=\"%g\" y=\"%g\">%s</text>\n", left+10, legend, stroke, left+46, legend+4, c.name)
	}
	return append(svg, "</svg>\n"...)
}

func awkward() {
	const small, large = 400, 1200
	cell := func(pattern family.Pattern, side int) string {
		defer harness.Annotate(pattern.Name)
		_, took := solve(pattern.Grid(side), 2)
		return table.Number(nanosPerPixel(took, side))
	}
	table.Head("Nanoseconds a pixel, solve alone", "0.16 MP", "1.44 MP")
	for _, pattern := range family.Awkward {
		table.Row(pattern.Name, cell(pattern, small), cell(pattern, large))
	}
}
