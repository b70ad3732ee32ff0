// Command quality scores every shipped model beside two baselines: Otsu's
// threshold, and the same after the blur that suits each set best.
//
// Its arguments are pairs of folders, INPUT:TRUTH. Without any, it draws
// synthetic sets from seeds that no model was trained on.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"

	"github.com/isingd/isingd/bench/internal/harness"
	"github.com/isingd/isingd/bench/internal/scoring"
	"github.com/isingd/isingd/bench/internal/table"
	"github.com/isingd/isingd/models"
)

var picture = flag.String("picture", "", "draw the first set's masks into this PNG file instead")

func main() { harness.Main(run) }

func run(ctx context.Context, _ string) error {
	sets, err := openSets(flag.Args())
	if err != nil {
		return err
	}
	if *picture != "" {
		return drawPicture(ctx, sets[0], *picture)
	}
	columns := []string{"Set", "Otsu", "Best blur, Otsu"}
	methods := [][]scoring.Method{baselines()[:1], baselines()}
	for _, m := range models.Shipped() {
		columns = append(columns, "`"+m.Name()+"`")
		methods = append(methods, []scoring.Method{groundState(m)})
	}
	fmt.Print("\n## Wrong pixels in percent, mean of the pictures\n\n")
	table.Head(columns...)
	var fRows [][]string
	for _, s := range sets {
		wrongRow, fRow := []string{s.name}, []string{s.name}
		for _, candidates := range methods {
			wrong, f, err := bestCells(ctx, s, candidates)
			if err != nil {
				return fmt.Errorf("%s: %w", s.name, err)
			}
			wrongRow = append(wrongRow, wrong)
			fRow = append(fRow, f)
		}
		table.Row(wrongRow...)
		fRows = append(fRows, fRow)
	}
	fmt.Print("\n## F-measure of the rarer colour, mean of the pictures\n\n")
	table.Head(columns...)
	for _, row := range fRows {
		table.Row(row...)
	}
	return nil
}

// bestCells returns the best pixel error and the best F that any of the methods
// reaches on a set. Both are empty if a method does not apply to every picture.
func bestCells(ctx context.Context, s set, methods []scoring.Method) (wrong, f string, err error) {
	leastError, bestF := 1.0, 0.0
	for _, method := range methods {
		scores, err := scoring.Mean(ctx, s.sources, method)
		if errors.Is(err, errNotApplicable) {
			return "", "", nil
		} else if err != nil {
			return "", "", err
		}
		leastError = min(leastError, scores.PixelError)
		bestF = max(bestF, scores.F)
	}
	return fmt.Sprintf("%.2f", 100*leastError), fmt.Sprintf("%.1f", 100*bestF), nil
}
