// Package dataset supplies pictures with their truth to training and scoring.
//
// A [Source] loads one [Example] on demand. [Open] finds the sources in two
// folders, and [Each] visits them in parallel.
package dataset

import (
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"github.com/isingd/isingd/imageio"
	"github.com/isingd/isingd/internal/quote"
)

// Options say how to read a set. The zero value reads the files as they are.
type Options struct {
	// Read applies to the pictures. Only its limits apply to the truth.
	Read imageio.Options
	// InvertTruth swaps black and white in the truth.
	InvertTruth bool
	// Scribbles leaves each pixel of the truth unlabelled that is transparent, or neither
	// near black nor near white.
	Scribbles bool
	// Channels, if not nil, are read for a network. It learns which side is white, so
	// there is no warning of a truth that looks inverted.
	Channels *imageio.Channels
}

// Set is what two folders hold.
type Set struct {
	Sources []Source // one for each page, in order of name
	// Faults has an error for each picture that cannot be used.
	Faults []error
	// Unpaired lists the truth files that have no picture.
	Unpaired []string

	options                      Options
	inputDecoders, truthDecoders decoderPool
	pairs                        []pair // Sources, which the caller may change

	backgroundMutex sync.Mutex
	knownBackground *float32 // nil until a truth needs it
}

// Open pairs the files under two folders by their path without extension. It
// ignores hidden files and those that are not images, and reads only headers.
func Open(inputDir, truthDir string, o Options) (*Set, error) {
	if err := o.Read.Validate(); err != nil {
		return nil, err
	}
	inputs, unsupportedInputs, err := list(inputDir, truthDir)
	if err != nil {
		return nil, err
	}
	truths, unsupportedTruths, err := list(truthDir, inputDir)
	if err != nil {
		return nil, err
	}
	inputs.addPartners(unsupportedInputs, truths, unsupportedTruths)
	truths.addPartners(unsupportedTruths, inputs, unsupportedInputs)
	switch {
	case len(inputs) == 0:
		return nil, fmt.Errorf("%s holds no images", quote.Name(inputDir))
	case len(truths) == 0:
		return nil, fmt.Errorf("%s holds no images", quote.Name(truthDir))
	}
	set := &Set{options: o, truthDecoders: decoderPool{zeroIsBlack: true}}
	for _, name := range slices.Sorted(maps.Keys(truths)) {
		if inputs[name] == nil {
			set.Unpaired = append(set.Unpaired, truths[name]...)
		}
	}
	names := slices.Sorted(maps.Keys(inputs))
	if !slices.ContainsFunc(names, func(name string) bool { return truths[name] != nil }) {
		return nil, fmt.Errorf("no picture has a truth: files pair by name without extension, but the names are like %s and %s",
			quote.Name(inputs[names[0]][0]), quote.Name(set.Unpaired[0]))
	}
	for _, name := range names {
		if truths[name] == nil {
			set.Faults = append(set.Faults, fmt.Errorf("%s has no truth: no image is named %s",
				quote.Name(inputs[name][0]), quote.Name(filepath.Join(truthDir, name)+".*")))
		} else if err := set.add(name, inputs, truths); err != nil {
			set.Faults = append(set.Faults, err)
		}
	}
	return set, nil
}

func (s *Set) add(name string, inputs, truths listing) error {
	for _, files := range [][]string{inputs[name], truths[name]} {
		if len(files) > 1 {
			names := make([]string, len(files))
			for i, file := range files {
				names[i] = quote.Name(file)
			}
			return fmt.Errorf("%s have the same name without extension; keep one of them", strings.Join(names, " and "))
		}
	}
	input, err := openImage(inputs[name][0], s.options.Read)
	if err != nil {
		return err
	}
	limits := s.options.Read
	limits.Range, limits.Channel, limits.Invert = "", "", false
	truth, err := openImage(truths[name][0], limits)
	if err != nil {
		return err
	}
	var opacity *imageFile
	if s.options.Scribbles || s.options.Channels != nil {
		limits.Channel = "alpha"
		opacity, _ = openImage(truths[name][0], limits) // it fails only for a format that has none
	}
	pages := input.pages.Pages()
	if pages != truth.pages.Pages() {
		return fmt.Errorf("%s has %d pages but its truth %s has %d", input.name, pages, truth.name, truth.pages.Pages())
	}
	for page := range pages {
		p := pair{set: s, name: name, input: input, truth: truth, opacity: opacity, page: page}
		if pages > 1 {
			p.name = fmt.Sprintf("%s.%04d", name, page+1)
			for inputs[p.name] != nil { // another file is named like this page
				p.name += " (page)"
			}
		}
		s.Sources, s.pairs = append(s.Sources, p), append(s.pairs, p)
	}
	return nil
}

// listing holds files by their path without extension.
type listing map[string][]string

// addPartners adds each unsupported file that alone could be the partner of a
// file in the other folder, so that its refusal is reported. Others are left out,
// like a manual, or an editor's own file beside the picture exported from it.
func (l listing) addPartners(unsupported, partners, unsupportedPartners listing) {
	for name, files := range unsupported {
		if l[name] == nil && (partners[name] != nil || unsupportedPartners[name] != nil) {
			l[name] = files[:1]
		}
	}
}

// list returns the images under dir, and apart from them the pictures in
// formats that are not read. It leaves out the other folder of the
// set, which may lie inside.
func list(dir, other string) (images, unsupported listing, err error) {
	info, err := os.Stat(dir)
	if err != nil {
		return nil, nil, quote.PathError(err)
	}
	if !info.IsDir() {
		return nil, nil, fmt.Errorf("%s is not a folder", quote.Name(dir))
	}
	otherInfo, _ := os.Stat(other) // its own listing reports a failure
	images, unsupported = listing{}, listing{}
	root := dir + string(filepath.Separator) // so that dir may be a link
	err = filepath.WalkDir(root, func(file string, entry fs.DirEntry, err error) error {
		if err != nil || file == root {
			return err
		}
		info, _ := os.Stat(file) // a broken link fails when it is read
		hidden := strings.HasPrefix(entry.Name(), ".")
		if entry.IsDir() && (hidden || os.SameFile(info, otherInfo)) {
			return fs.SkipDir
		}
		if hidden || info != nil && !info.Mode().IsRegular() {
			return nil
		}
		found := images
		switch err := probe(file); {
		case errors.Is(err, imageio.ErrUnsupported):
			found = unsupported
		case err != nil && !errors.Is(err, imageio.ErrTooLarge):
			return nil
		}
		name, err := filepath.Rel(root, file)
		name = filepath.ToSlash(name)
		name = strings.TrimSuffix(name, path.Ext(name))
		found[name] = append(found[name], file)
		return err
	})
	return images, unsupported, quote.PathError(err)
}

// probe says why a file is no image. It passes a broken file that is named like
// one, so that its fault is reported.
func probe(file string) error {
	if imageio.HasImageExtension(file) {
		return nil
	}
	_, err := openImage(file, imageio.Options{})
	return err
}
