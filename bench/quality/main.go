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
	"os"
	"slices"
	"strings"

	"github.com/isingd/isingd/models"
	"github.com/isingd/isingd/models/score"
)

func main() {
	picture := flag.String("picture", "", "draw the first set's masks into this PNG file instead")
	flag.Parse()
	if err := run(context.Background(), flag.Args(), *picture); err != nil {
		fmt.Fprintln(os.Stderr, "quality:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context, folders []string, picture string) error {
	sets, err := openSets(folders)
	if err != nil {
		return err
	}
	if picture != "" {
		return drawPicture(ctx, sets[0], picture)
	}
	methods, columns := []method{blurThenOtsu(0)}, []string{"Otsu", "Best blur, Otsu"}
	for _, sigma := range blurs {
		methods = append(methods, blurThenOtsu(sigma))
	}
	baselines := len(methods)
	for _, m := range models.Shipped() {
		methods, columns = append(methods, groundState(m)), append(columns, "`"+m.Name()+"`")
	}
	var wrong, f strings.Builder
	for _, s := range sets {
		scores, err := measure(ctx, s, methods)
		if err != nil {
			return fmt.Errorf("%s: %w", s.name, err)
		}
		best := *scores[0]
		for _, blurred := range scores[:baselines] {
			best.PixelError, best.F = min(best.PixelError, blurred.PixelError), max(best.F, blurred.F)
		}
		row := slices.Concat([]*score.Scores{scores[0], &best}, scores[baselines:])
		writeRow(&wrong, s.name, row, func(s *score.Scores) string { return fmt.Sprintf("%.2f", 100*s.PixelError) })
		writeRow(&f, s.name, row, func(s *score.Scores) string { return fmt.Sprintf("%.1f", 100*s.F) })
	}
	head := "| Set | " + strings.Join(columns, " | ") + " |\n| --- |" + strings.Repeat(" --: |", len(columns))
	fmt.Printf("## Wrong pixels in percent, mean of the pictures\n\n%s\n%s\n", head, &wrong)
	fmt.Printf("## F-measure of the rarer colour, mean of the pictures\n\n%s\n%s\n", head, &f)
	return nil
}

// measure returns each method's mean scores, or nil for one that does not apply
// to every picture.
func measure(ctx context.Context, s set, methods []method) ([]*score.Scores, error) {
	counts := make([][]score.Counts, len(methods))
	for _, source := range s.sources {
		example, err := source.Load(ctx)
		if err != nil {
			return nil, err
		}
		for i, segment := range methods {
			mask, err := segment(ctx, example)
			if errors.Is(err, errNotApplicable) {
				continue
			}
			if err != nil {
				return nil, err
			}
			c, err := score.Compare(mask, example.Truth)
			if err != nil {
				return nil, err
			}
			counts[i] = append(counts[i], c)
		}
	}
	scores := make([]*score.Scores, len(methods))
	for i, c := range counts {
		if len(c) == len(s.sources) {
			scores[i] = new(score.Mean(c, score.Auto))
		}
	}
	return scores, nil
}

func writeRow(table *strings.Builder, name string, row []*score.Scores, figure func(*score.Scores) string) {
	fmt.Fprintf(table, "| %s |", name)
	for _, scores := range row {
		if scores == nil {
			table.WriteString(" |")
		} else {
			fmt.Fprintf(table, " %s |", figure(scores))
		}
	}
	table.WriteString("\n")
}
