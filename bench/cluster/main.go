// Cluster measures what it costs to run through NATS, with the server, the
// sender and the workers all on this machine, and prints Markdown tables.
package main

import (
	"bytes"
	"cmp"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/isingd/isingd/bench/internal/family"
	"github.com/isingd/isingd/bench/internal/harness"
	"github.com/isingd/isingd/bench/internal/table"
	"github.com/isingd/isingd/imageio"
	"github.com/isingd/isingd/internal/testing/natstest"
	"github.com/isingd/isingd/models/synth"
)

const (
	scanWidth, scanHeight = 1632, 1224
	distinctScans         = 6
	count                 = 72
	rounds                = 5
	megabyte              = 1e6
)

// setup is a row of the table.
type setup struct {
	name  string
	scans [][]byte
}

var binary = flag.String("binary", "bin/isingd", "the program to measure")

func main() {
	natstest.ServeIfSpawned()
	harness.Main(run)
}

// run measures on synthetic scans, and on those in the folder that the argument names.
func run() {
	setups := []setup{{"synthetic", drawScans()}}
	if scanFolder := flag.Arg(0); scanFolder != "" {
		scans := readScans(scanFolder)
		setups = append(setups, setup{fmt.Sprint(len(scans), " real scans"), scans})
	}
	fmt.Print("\n## Cluster\n\n")
	table.Head("Scans of 2 MP", "File size", "`run --workers 2`", "Two one-thread workers", "Throughput", "Range")
	var jobSize, jobSeconds float64
	for i, s := range setups {
		pairs := compare(s)
		median := pairs[rounds/2]
		size := float64(len(slices.Concat(s.scans...))) / float64(len(s.scans))
		table.Row(s.name, fmt.Sprintf("%.1f MB", size/megabyte), rate(median.local.wall), rate(median.remote.wall),
			table.Percent(median.share(), 0), table.Percent(pairs[0].share(), 0)+" to "+table.Percent(pairs[rounds-1].share(), 0))
		if i == 0 {
			jobSize, jobSeconds = size, median.remote.workers.Seconds()/count
		}
	}
	capacity(jobSize, jobSeconds)
}

// drawScans returns PNG files, filtered and compressed as most programs do it.
func drawScans() (files [][]byte) {
	for index := range distinctScans {
		recipe := harness.Must(synth.Preset("document", 1, index))
		recipe.Width, recipe.Height = scanWidth, scanHeight
		picture, _ := recipe.Render()
		files = append(files, family.Encode(imageio.PNG, picture))
	}
	return files
}

// readScans returns the files in folder that have 1.5 to 3 megapixels.
func readScans(folder string) (files [][]byte) {
	for _, entry := range harness.Must(os.ReadDir(folder)) {
		data, pixels := readScan(filepath.Join(folder, entry.Name()))
		if 1.5e6 <= pixels && pixels <= 3e6 {
			files = append(files, data)
		}
	}
	if len(files) == 0 {
		harness.Fatalf("%s has no scan of 1.5 to 3 megapixels", folder)
	}
	return files
}

func readScan(path string) (data []byte, pixels int) {
	data = harness.Must(os.ReadFile(path))
	defer harness.Annotate(path)
	file := harness.Must(imageio.Open(data, imageio.Options{}))
	header := harness.Must(file.Header(0))
	return data, header.Width * header.Height
}

// fill returns a new folder of n names, which link to the files in turn.
func fill(n int, files ...[]byte) string {
	folder := harness.Must(os.MkdirTemp(harness.Path("."), "in"))
	path := func(i int) string { return filepath.Join(folder, fmt.Sprintf("%04d.png", i)) }
	for i := range n {
		if i < len(files) {
			harness.Check(os.WriteFile(path(i), files[i], 0o600))
		} else {
			harness.Check(os.Link(path(i%len(files)), path(i)))
		}
	}
	return folder
}

// pair is a local run and the pool's run that followed it.
type pair struct{ local, remote cost }

func (p pair) share() float64 { return p.local.wall.Seconds() / p.remote.wall.Seconds() }

// compare returns pairs in the order of their shares. Only neighbouring runs are
// compared, since a machine's speed drifts. They must agree to the byte.
func compare(s setup) []pair {
	in := fill(count, s.scans...)
	pairs := make([]pair, rounds)
	for i := range pairs {
		localOut, remoteOut := fmt.Sprint(in, "-local", i), fmt.Sprint(in, "-remote", i)
		pairs[i].local = send(in, localOut, "--workers", "2")
		pairs[i].remote = sendToPool(in, remoteOut)
		confirmSameFiles(localOut, remoteOut)
	}
	slices.SortFunc(pairs, func(a, b pair) int { return cmp.Compare(a.share(), b.share()) })
	return pairs
}

func confirmSameFiles(want, got string) {
	for _, entry := range harness.Must(os.ReadDir(want)) {
		local, localErr := os.ReadFile(filepath.Join(want, entry.Name()))
		remote, remoteErr := os.ReadFile(filepath.Join(got, entry.Name()))
		if localErr != nil || remoteErr != nil || !bytes.Equal(local, remote) {
			harness.Fatalf("%s differs between the local run and the pool's", entry.Name())
		}
	}
}

func rate(wall time.Duration) string {
	return fmt.Sprintf("%.1f scans/s", count/wall.Seconds())
}
