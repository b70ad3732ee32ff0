package main

import (
	"fmt"
	"os"
	"os/exec"
	"strconv"
	"strings"

	"github.com/isingd/isingd/bench/internal/family"
	"github.com/isingd/isingd/bench/internal/table"
	"github.com/isingd/isingd/imageio"
	"github.com/isingd/isingd/models"
)

// peak returns the most bytes that a run of isingd has resident. GNU time starts
// it, because a child of this process would inherit this one's peak.
func (b *bench) peak(prepare func(*exec.Cmd), args ...string) (float64, error) {
	report := b.path("peak")
	if err := b.command(prepare, "time", append([]string{"-f", "%M", "-o", report, *binary}, args...)...)(); err != nil {
		return 0, err
	}
	text, err := os.ReadFile(report)
	if err != nil {
		return 0, err
	}
	kibibytes, err := strconv.ParseFloat(strings.TrimSpace(string(text)), 64)
	return 1024 * kibibytes, err
}

func (b *bench) memory() error {
	const a4Width, a4Height = 4960, 7016 // at 600 dpi
	table.Head("Peak of isingd run", "Bytes a pixel")
	for _, c := range []struct {
		name, model string
		picture     func() *imageio.Gray
	}{
		{"16 MP, pink noise 1:6, `paper`", "paper", func() *imageio.Gray { return family.Pink6.Picture(4000, 4000, 0) }},
		{"16 MP, white noise, `paper`", "paper", func() *imageio.Gray { return family.White.Picture(4000, 4000, 0) }},
		{"35 MP, " + scans[1].name, models.Default, func() *imageio.Gray { return render(scans[1].recipe, a4Width, a4Height, 1) }},
		{"35 MP, " + scans[2].name, models.Default, func() *imageio.Gray { return render(scans[2].recipe, a4Width, a4Height, 1) }},
	} {
		picture := c.picture()
		input, err := b.save("large", imageio.PNG, picture)
		if err != nil {
			return err
		}
		peak, err := b.peak(nil, b.runArgs(input, "--model", c.model)...)
		if err != nil {
			return err
		}
		table.Row(c.name, table.Number(peak/float64(len(picture.Pix))))
	}
	fmt.Println()
	return b.steadyAllocation()
}
