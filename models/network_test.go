package models

import (
	"bytes"
	"crypto/sha256"
	"encoding/base64"
	"encoding/binary"
	"fmt"
	"image"
	"math"
	"os"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/isingd/isingd/imageio"
	"github.com/isingd/isingd/internal/testing/filetest"
	"github.com/isingd/isingd/ising"
)

const networkFile = "testdata/format2.json"

// rings has bright rings that fade from left to right, under noise. It is the same on every CPU.
func rings(width, height int) *imageio.Gray {
	g := &imageio.Gray{Width: width, Height: height}
	for i := range width * height {
		x, y := i%width, i/width
		level := 40 + int(uint32(i)*2654435761>>7*40503>>20%40)
		if r := (x%40-20)*(x%40-20) + (y%40-20)*(y%40-20); r > 30 && r < 150 {
			level += 140 * (width - x) / width
		}
		g.Pix = append(g.Pix, float32(level)/255)
	}
	return g
}

// withTerms returns the network of the fixture with other features.
func withTerms(t *testing.T, terms string) *Model {
	t.Helper()
	text := string(mustLoad(t, networkFile).Bytes())
	return mustParse(t, `{"format": 2, `+terms+", "+text[strings.Index(text, "\n  \"network\": {"):])
}

func labelsOf(t *testing.T, w *Weigher, m *Model, picture *imageio.Gray) []uint8 {
	t.Helper()
	var grid ising.Grid
	labels := make([]uint8, len(picture.Pix))
	filetest.Must(t, w.Weigh(t.Context(), m, picture, &grid))
	_, err := new(ising.Solver).GroundState(t.Context(), &grid, labels)
	filetest.Must(t, err)
	return labels
}

func TestFormat2KeepsItsTextAndItsWeights(t *testing.T) {
	want, err := os.ReadFile(networkFile)
	filetest.Must(t, err)
	m := mustLoad(t, networkFile)
	if !bytes.Equal(m.Bytes(), want) || !m.HasNetwork() || m.GraphCut() || m.Channels() != (imageio.Channels{Kind: imageio.GrayChannel, Count: 1}) {
		t.Errorf("the model is not what its file says:\n%.1000s", m.Bytes())
	}
	every := withTerms(t, `"edge": {"network": 0.3, "network_agreement": 0.7, "constant": 0.1}, "bias": {"network": -0.2}, "field": {"network": -1.1, "estimate": -0.3}`)
	for _, workers := range []int{1, 3} {
		hash := sha256.New()
		for _, sensitivity := range []float64{0, 0.4} {
			var grid ising.Grid
			filetest.Must(t, (&Weigher{Workers: workers, Sensitivity: sensitivity}).Weigh(t.Context(), every, rings(131, 803), &grid))
			filetest.Must(t, binary.Write(hash, binary.LittleEndian, slices.Concat(grid.Right, grid.Down, grid.Bias, grid.Field)))
		}
		if got, want := fmt.Sprintf("%x", hash.Sum(nil)[:8]), "c7686315648adf90"; got != want {
			t.Errorf("with %d workers the weights have hash %s, want %s", workers, got, want)
		}
	}
}

func TestWithoutSmoothingBothSolversGiveTheThresholdedNetwork(t *testing.T) {
	picture := rings(150, 90)
	for _, terms := range []string{`"field": {"network": -1}`, `"edge": {"network_agreement": 1}, "bias": {"network": -1}`} {
		var w Weigher
		m := withTerms(t, terms)
		labels := labelsOf(t, &w, m, picture)
		probability := w.Probability(m, nil)
		if white := bytes.Count(labels, []byte{1}); white < 1000 || white > 4000 || len(probability) != len(labels) {
			t.Fatalf("%s: %d pixels are white, and %d have a probability", terms, white, len(probability))
		}
		for i, p := range probability {
			if (p > 0.5) != (labels[i] == 1) {
				t.Fatalf("%s: pixel %d has label %d and probability %g", terms, i, labels[i], p)
			}
		}
	}
}

func TestAHigherSensitivityKeepsFainterObjectsOfEitherColour(t *testing.T) {
	for _, m := range []*Model{mustLoad(t, networkFile), withTerms(t, `"edge": {"network": 0.2}, "field": {"network": -1}`)} {
		ofBlack := mustParse(t, strings.Replace(string(m.Bytes()), `"objects": "white"`, `"objects": "black"`, 1))
		before := 0
		for _, sensitivity := range []float64{-1, -0.5, 0, 0.5, 1} {
			labels := labelsOf(t, &Weigher{Sensitivity: sensitivity}, m, rings(400, 40))
			white := bytes.Count(labels, []byte{1})
			if white <= before || !bytes.Equal(labels, labelsOf(t, &Weigher{Sensitivity: -sensitivity}, ofBlack, rings(400, 40))) {
				t.Errorf("at %g, %d pixels are white after %d, or black objects do not mirror that", sensitivity, white, before)
			}
			before = white
		}
	}
	for _, wrong := range []float64{1.01, math.NaN()} {
		if err := (&Weigher{Sensitivity: wrong}).Weigh(t.Context(), mustLoad(t, networkFile), rings(4, 4), new(ising.Grid)); err == nil {
			t.Errorf("a sensitivity of %g is accepted", wrong)
		}
	}
}

func TestParseNamesTheMistakeInANetwork(t *testing.T) {
	text := string(mustLoad(t, networkFile).Bytes())
	numbers := func(values ...int32) string {
		data, _ := binary.Append(nil, binary.LittleEndian, slices.Repeat(values, 16))
		return base64.StdEncoding.EncodeToString(data)
	}
	for _, c := range []struct{ old, new, want string }{
		{`"format": 2`, `"format": 1`, `a network needs "format": 2`},
		{`"objects": "white"`, `"objects": "red"`, `objects are "red"`},
		{`"objects": "white",`, ``, `network lacks "objects"`},
		{`"objects": "white"`, `"Objects": "white"`, `unknown field "Objects"`},
		{`"kind": "gray"`, `"kind": "grey"`, `input: unknown kind "grey"`},
		{`"channels": 1,`, `"channels": 3,`, "input: 3 channels"},
		{`"gray",\s+"channels": 1,`, `"bands", "channels": 1000000000000,`, "input: 1000000000000 channels"},
		{`"background": \[[^\]]*`, `"background": [0.1, 0.1`, "for each of the 1 channels"},
		{`"background": \[[^\]]*`, `"background": [null`, "must be a list of numbers"},
		{`"noise_floor": `, `"noise_floor": -`, "must lie between 0 and"},
		{`(?s)"layers": \[.*\]`, `"layers": []`, "no layers"},
		{`(?s)"layers": \[.*\]`, `"layers": [3]`, "layer 1 must be an object"},
		{`"kind": "down"`, `"kind": "5x5"`, `layer 2: unknown kind "5x5"`},
		{`"kind": "down"`, `"kind": "up"`, "layer 2: it goes up more often"},
		{`(?s),\s+\{\s+"kind": "up".*\]`, `]`, "down more often than up"},
		{`"channels": 16`, `"channels": 17`, "layer 1: 17 channels"},
		{`"channels": 16`, `"channels": 1024`, `layer 1: "shifts" holds 64 bytes, but its 1024 numbers take 4096`},
		{`"channels": 16`, `"channels": 1e40`, "must be a whole number"},
		{`"add": 1`, `"add": 2`, "other channels or another level"},
		{`"add": 1`, `"add": 3`, "not an earlier one"},
		{`"1x1",`, `"1x1", "add": 1,`, "which layer 3 adds already"},
		{`"weights": "....`, `"weights": "`, `layer 1: "weights" holds 1149 bytes`},
		{`"weights": ".`, `"weights": "*`, `layer 1: "weights" is not base64`},
		{`"shifts": "[^"]*`, `"shifts": "` + numbers(32), "a shift of 32"},
		{`"bias": "[^"]*`, `"bias": "` + numbers(math.MinInt32), "could overflow"},
	} {
		at := regexp.MustCompile(c.old).FindStringIndex(text)
		if at == nil {
			t.Fatalf("the fixture lacks %s", c.old)
		}
		if _, err := Parse([]byte(text[:at[0]] + c.new + text[at[1]:])); err == nil || !strings.Contains(err.Error(), c.want) || !strings.HasPrefix(err.Error(), "line ") {
			t.Errorf("with %.40s: %v, want a line and %q", c.new, err, c.want)
		}
	}
	section := text[strings.Index(text, "\n  \"network\": {"):]
	for text, want := range map[string]string{
		`{"format": 2, "field": {"network": 1}}`:             "needs a network, which this model lacks",
		`{"format": 2, "field": {"constant": 1}, ` + section: "no feature reads the network",
	} {
		if _, err := Parse([]byte(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("Parse(%.50q) = %v, want %q", text, err, want)
		}
	}
}

func TestClaimedSizesTakeNoMemory(t *testing.T) {
	zeros := base64.StdEncoding.EncodeToString(make([]byte, 4*1024))
	text := fmt.Sprintf(`{"format": 2, "field": {"network": 1}, "network": {"objects": "white",
		"input": {"kind": "bands", "channels": 4096, "background": [0%s], "level_floor": 0, "noise_floor": 0},
		"layers": [{"kind": "3x3", "channels": 1024, "shifts": %[2]q, "bias": %[2]q, "weights": ""}]}}`, strings.Repeat(",0", 4095), zeros)
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	_, err := Parse([]byte(text))
	runtime.ReadMemStats(&after)
	if used := after.TotalAlloc - before.TotalAlloc; err == nil || !strings.Contains(err.Error(), "take 301989888") || used > 4<<20 {
		t.Errorf("%d bytes were taken for the error %v", used, err)
	}
}

func TestAPeggedCopyIsMadeOnce(t *testing.T) {
	m, pegs := mustLoad(t, networkFile), Pegs{White: image.Pt(-1, 0)}
	first, err := m.WithPegs(pegs)
	filetest.Must(t, err)
	again, _ := m.WithPegs(pegs)
	other, _ := m.WithPegs(Pegs{White: image.Pt(0, -1)})
	renamed, _ := m.WithName("other", "")
	ofRenamed, _ := renamed.WithPegs(Pegs{White: image.Pt(0, -1)})
	if again != first || other.Hash() == first.Hash() || ofRenamed.Name() != "other" {
		t.Error("the copy was made again, or stands in for another")
	}
}

// FuzzNetwork also runs what it has parsed, since the loops trust the parser.
func FuzzNetwork(f *testing.F) {
	f.Add(mustLoad(f, networkFile).Bytes())
	zeros := func(n int) string { return base64.StdEncoding.EncodeToString(make([]byte, n)) }
	f.Add(fmt.Appendf(nil, `{"format":2,"field":{"network":1},"network":{"objects":"black",
		"input":{"kind":"color","channels":3,"also_gray":true,"background":[0,0.5,1],"level_floor":0,"noise_floor":9},
		"layers":[{"kind":"1x1","channels":16,"shifts":%[1]q,"bias":%[1]q,"weights":%q}]}}`, zeros(64), zeros(384)))
	f.Fuzz(func(t *testing.T, data []byte) {
		m, err := Parse(data)
		if err != nil {
			return
		}
		if again, err := Parse(m.Bytes()); err != nil || again.Hash() != m.Hash() {
			t.Errorf("round trip: %v", err)
		}
		picture := &imageio.Picture{Gray: *rings(7, 5), Kind: m.Channels().Kind}
		picture.Planes = slices.Repeat([][]float32{picture.Pix}, m.Channels().Count)
		if _, pegged := m.Pegs(); !pegged {
			filetest.Must(t, new(Weigher).WeighPicture(t.Context(), m, picture, new(ising.Grid)))
		}
	})
}
