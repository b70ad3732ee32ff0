package imageio

import (
	"bytes"
	"errors"
	"io"
	"math"
	"slices"
	"strings"
	"testing"
)

func tiffPages(t testing.TB) (pages [][]byte) {
	t.Helper()
	meta := Metadata{Source: Header{Resolution: Resolution{300, 72.5}}, Software: "isingd 1.0", Model: "general"}
	for i, depth := range []int{1, 8, 24, 1, 1} {
		var page bytes.Buffer
		if err := newPicture(17+i, 3+2*i, depth, patterns["noise"]).write(t.Context(), new(Encoder), &page, TIFF, meta); err != nil {
			t.Fatal(err)
		}
		pages = append(pages, page.Bytes())
	}
	return pages
}

func join(pages ...[]byte) ([]byte, error) {
	var file bytes.Buffer
	j := NewTIFFJoiner(&file)
	for _, page := range pages {
		if err := j.Add(page); err != nil {
			return nil, err
		}
	}
	err := j.Close()
	return file.Bytes(), err
}

func TestJoinedPagesReadBack(t *testing.T) {
	pages := tiffPages(t)
	var want []Gray
	for i, page := range pages {
		if alone, err := join(page); err != nil || !bytes.Equal(alone, page) {
			t.Errorf("page %d alone has changed, or error %v", i, err)
		}
		want = append(want, mustRead(t, page, Options{})...)
	}
	file, err := join(pages...)
	if err != nil || distance(mustRead(t, file, Options{}), want) != 0 {
		t.Errorf("the joined pages differ, or error %v", err)
	}
	if last, err := mustOpen(t, file, Options{}).Header(len(pages) - 1); err != nil || last.Resolution != (Resolution{300, 72.5}) {
		t.Errorf("the last page has resolution %v, error %v", last.Resolution, err)
	}
}

func TestJoinerRefusesOtherFiles(t *testing.T) {
	pages := tiffPages(t)
	page := pages[0]
	joined, _ := join(pages...)
	foreign := [][]byte{joined, append(slices.Clone(page), 0), sample(t, "bilevel/group4-tiles.tif"), sample(t, "gray/ink.png")}
	for size := range page {
		foreign = append(foreign, page[:size])
	}
	for i, data := range foreign {
		if _, err := join(page, data); !errors.Is(err, ErrDamaged) {
			t.Errorf("file %d: error = %v", i, err)
		}
	}
	for at := range page {
		for _, value := range []string{"\x00", "\x05", "\xff"} {
			if _, err := join(page, patched(page, at, value)); err != nil && !errors.Is(err, ErrDamaged) {
				t.Errorf("%q at byte %d: error = %v", value, at, err)
			}
		}
	}
	if _, err := join(); err == nil {
		t.Error("a file without pages was written")
	}
}

func TestJoinerStopsAt4GiB(t *testing.T) {
	page := tiffPages(t)[0]
	j := NewTIFFJoiner(io.Discard)
	j.written = math.MaxUint32 - 1 - int64(len(page)-len("II*\x00"))
	if err := j.Add(page); err != nil {
		t.Fatal(err)
	}
	if err := j.Add(page); !errors.Is(err, ErrTooLarge) || !strings.Contains(err.Error(), "4 GiB") {
		t.Errorf("error = %v", err)
	}
	if j.Close() != nil || j.Add(page) == nil {
		t.Error("the file should close, and then take no page")
	}
}
