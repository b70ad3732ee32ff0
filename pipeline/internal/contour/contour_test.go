package contour

import (
	"bytes"
	"context"
	"encoding/json"
	"encoding/xml"
	"errors"
	"io"
	"math/rand/v2"
	"regexp"
	"slices"
	"strconv"
	"testing"

	"github.com/isingd/isingd/imageio"
)

type polygon [][][2]int // closed rings

func randomMask(seed uint64) *imageio.Mask {
	r := rand.New(rand.NewPCG(seed, 0))
	m := &imageio.Mask{Width: 1 + r.IntN(14), Height: 1 + r.IntN(14)}
	m.Pix = make([]uint8, m.Width*m.Height)
	share := r.Float64()*1.2 - 0.1
	for i := range m.Pix {
		if r.Float64() < share {
			m.Pix[i] = 1
		}
	}
	return m
}

func written(t *testing.T, write func(context.Context, io.Writer, Origin) error) []byte {
	t.Helper()
	var file bytes.Buffer
	if err := write(t.Context(), &file, awkwardOrigin); err != nil {
		t.Fatal(err)
	}
	return file.Bytes()
}

// fill paints p by the even-odd rule, casting a ray left from each centre.
func fill(p polygon, width, height int) []uint8 {
	pix := make([]uint8, width*height)
	for _, ring := range p {
		for i := 1; i < len(ring); i++ {
			a, b := ring[i-1], ring[i]
			for y := min(a[1], b[1]); y < max(a[1], b[1]); y++ {
				for x := a[0]; x < width; x++ {
					pix[y*width+x] ^= 1
				}
			}
		}
	}
	return pix
}

// flood returns the white pixels that are connected by sides to pixel i.
func flood(m *imageio.Mask, i int) []uint8 {
	pix := make([]uint8, len(m.Pix))
	var visit func(x, y int)
	visit = func(x, y int) {
		if x < 0 || y < 0 || x >= m.Width || y >= m.Height || m.Pix[y*m.Width+x] == 0 || pix[y*m.Width+x] == 1 {
			return
		}
		pix[y*m.Width+x] = 1
		visit(x-1, y)
		visit(x+1, y)
		visit(x, y-1)
		visit(x, y+1)
	}
	visit(i%m.Width, i/m.Width)
	return pix
}

// checkPolygons returns the area of each.
func checkPolygons(t *testing.T, seed uint64, m *imageio.Mask, polygons []polygon) []int {
	t.Helper()
	total := make([]uint8, len(m.Pix))
	areas := make([]int, len(polygons))
	for k, p := range polygons {
		pix := fill(p, m.Width, m.Height)
		if !slices.Equal(pix, flood(m, slices.Index(pix, 1))) {
			t.Fatalf("seed %d: polygon %d is not one connected part of the mask", seed, k)
		}
		for i, inside := range pix {
			total[i] += inside
			areas[k] += int(inside)
		}
		for j, ring := range p {
			seen, twiceArea := map[[2]int]bool{}, 0
			for i, b := range ring[1:] {
				a := ring[i]
				if seen[b] || (a[0] == b[0]) == (a[1] == b[1]) {
					t.Fatalf("seed %d: ring %v touches itself or leaves the pixel sides", seed, ring)
				}
				seen[b] = true
				twiceArea += a[0]*b[1] - a[1]*b[0]
			}
			if ring[0] != ring[len(ring)-1] || (twiceArea > 0) != (j == 0) {
				t.Fatalf("seed %d: ring %d, %v, is open or runs the wrong way", seed, j, ring)
			}
		}
	}
	if !slices.Equal(total, m.Pix) {
		t.Fatalf("seed %d: the polygons fill %v, want %v", seed, total, m.Pix)
	}
	return areas
}

var awkwardOrigin = Origin{Software: "isingd", Model: `</desc>"&\` + "\x01"}

func TestGeoJSONFillsToTheMask(t *testing.T) {
	var tracer Tracer
	for seed := range uint64(2000) {
		m := randomMask(seed)
		if err := tracer.Trace(t.Context(), m); err != nil {
			t.Fatal(err)
		}
		var collection struct {
			Model         string
			Width, Height int
			Features      []struct {
				Geometry   struct{ Coordinates polygon }
				Properties struct{ Area int }
			}
		}
		if err := json.Unmarshal(written(t, tracer.WriteGeoJSON), &collection); err != nil {
			t.Fatalf("seed %d: %v", seed, err)
		}
		if collection.Model != awkwardOrigin.Model || collection.Width != m.Width || collection.Height != m.Height {
			t.Fatalf("seed %d: model %q and size %dx%d", seed, collection.Model, collection.Width, collection.Height)
		}
		var polygons []polygon
		var areas []int
		for _, f := range collection.Features {
			polygons, areas = append(polygons, f.Geometry.Coordinates), append(areas, f.Properties.Area)
		}
		if want := checkPolygons(t, seed, m, polygons); !slices.Equal(areas, want) {
			t.Fatalf("seed %d: areas %v, want %v", seed, areas, want)
		}
	}
}

var pathCommand = regexp.MustCompile(`([MHVZ])(\d*) ?(\d*)`)

func parsePath(d string) polygon {
	var p polygon
	var ring [][2]int
	var at [2]int
	for _, command := range pathCommand.FindAllStringSubmatch(d, -1) {
		a, _ := strconv.Atoi(command[2])
		b, _ := strconv.Atoi(command[3])
		switch command[1] {
		case "M":
			ring, at = nil, [2]int{a, b}
		case "H":
			at[0] = a
		case "V":
			at[1] = a
		case "Z":
			p = append(p, append(ring, ring[0]))
			continue
		}
		ring = append(ring, at)
	}
	return p
}

func TestSVGFillsToTheMask(t *testing.T) {
	var tracer Tracer
	for seed := range uint64(500) {
		m := randomMask(seed)
		if err := tracer.Trace(t.Context(), m); err != nil {
			t.Fatal(err)
		}
		var drawing struct {
			Desc  string `xml:"desc"`
			Paths []struct {
				D string `xml:"d,attr"`
			} `xml:"g>path"`
		}
		if err := xml.Unmarshal(written(t, tracer.WriteSVG), &drawing); err != nil {
			t.Fatalf("seed %d: %v", seed, err)
		}
		if want := `isingd, model </desc>"&\ `; drawing.Desc != want {
			t.Fatalf("description %q, want %q", drawing.Desc, want)
		}
		var polygons []polygon
		for _, path := range drawing.Paths {
			polygons = append(polygons, parsePath(path.D))
		}
		checkPolygons(t, seed, m, polygons)
	}
}

func TestTraceStopsWhenCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if err := new(Tracer).Trace(ctx, randomMask(1)); !errors.Is(err, context.Canceled) {
		t.Errorf("error = %v, want cancellation", err)
	}
}
