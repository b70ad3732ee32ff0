// Command quality scores every shipped model beside two baselines: Otsu's
// threshold, and the same after the blur that suits each set best.
//
// Its arguments are pairs of folders, INPUT:TRUTH. Without any, it draws
// synthetic sets from seeds that no model was trained on.
package main

import (
	"flag"
	"fmt"

	"github.com/isingd/isingd/bench/internal/harness"
	"github.com/isingd/isingd/bench/internal/scoring"
	"github.com/isingd/isingd/bench/internal/table"
	"github.com/isingd/isingd/models"
	"github.com/isingd/isingd/pipeline"
)

var picture = flag.String("picture", "", "draw the first set's masks into this PNG file instead")

func main() { harness.Main(run) }

func run() {
	sets := openSets(flag.Args())
	if *picture != "" {
		drawPicture(sets[0], *picture)
		return
	}
	columns := []string{"Set", "Otsu", "Best blur, Otsu"}
	for _, m := range models.Shipped() {
		columns = append(columns, "`"+m.Name()+"`")
	}
	fmt.Print("\n## Wrong pixels in percent, mean of the pictures\n\n")
	table.Head(columns...)
	var fRows [][]string
	for _, s := range sets {
		wrongRow, fRow := rows(s)
		table.Row(wrongRow...)
		fRows = append(fRows, fRow)
	}
	fmt.Print("\n## F-measure of the rarer colour, mean of the pictures\n\n")
	table.Head(columns...)
	for _, row := range fRows {
		table.Row(row...)
	}
}

// rows returns a set's row in each of the two tables. A model's cells are empty
// if it does not apply to every picture.
func rows(s set) (wrong, f []string) {
	defer harness.Annotate(s.name)
	wrong, f = []string{s.name}, []string{s.name}
	addBest := func(methods ...scoring.Method) {
		leastError, bestF := 1.0, 0.0
		for _, method := range methods {
			scores := scoring.Mean(s.sources, method)
			leastError = min(leastError, scores.PixelError)
			bestF = max(bestF, scores.F)
		}
		wrong = append(wrong, fmt.Sprintf("%.2f", 100*leastError))
		f = append(f, fmt.Sprintf("%.1f", 100*bestF))
	}
	addBest(baselines()[0])
	addBest(baselines()...)
	for _, m := range models.Shipped() {
		if applies(m, s.sources...) {
			addBest(scoring.Model(m, pipeline.DefaultSettings()))
		} else {
			wrong, f = append(wrong, ""), append(f, "")
		}
	}
	return wrong, f
}
