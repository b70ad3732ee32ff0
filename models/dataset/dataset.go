// Package dataset pairs a folder of pictures with a folder of their truth.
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

	"github.com/isingd/isingd/imageio"
	"github.com/isingd/isingd/internal/imagename"
)

// Pair is a picture and its truth: one page of each of two files.
type Pair struct {
	// Name is the path within the folders, without extension. The pages of a
	// stack are told apart by a number.
	Name string

	input, truth *imageFile
	page         int
}

// Set is what two folders hold.
type Set struct {
	Pairs []Pair // in order of name
	// Faults has an error for each picture that cannot be used.
	Faults []error
	// Spare lists the truth files that have no picture.
	Spare []string
}

// Open pairs the files under two folders by their path without extension. It
// ignores hidden files and those that are not images, and reads only headers.
// The options apply to the pictures; of them only the limits apply to truth.
func Open(inputDir, truthDir string, read imageio.Options) (*Set, error) {
	if err := read.Validate(); err != nil {
		return nil, err
	}
	inputs, foreignInputs, err := list(inputDir, truthDir)
	if err != nil {
		return nil, err
	}
	truths, foreignTruths, err := list(truthDir, inputDir)
	if err != nil {
		return nil, err
	}
	inputs.adopt(foreignInputs, truths, foreignTruths)
	truths.adopt(foreignTruths, inputs, foreignInputs)
	switch {
	case len(inputs) == 0:
		return nil, fmt.Errorf("%s holds no images", inputDir)
	case len(truths) == 0:
		return nil, fmt.Errorf("%s holds no images", truthDir)
	}
	set := new(Set)
	for _, name := range slices.Sorted(maps.Keys(truths)) {
		if inputs[name] == nil {
			set.Spare = append(set.Spare, truths[name]...)
		}
	}
	names := slices.Sorted(maps.Keys(inputs))
	if !slices.ContainsFunc(names, func(name string) bool { return truths[name] != nil }) {
		return nil, fmt.Errorf("no picture has a truth: files pair by name without extension, but the names are like %s and %s",
			inputs[names[0]][0], set.Spare[0])
	}
	for _, name := range names {
		if truths[name] == nil {
			set.Faults = append(set.Faults, fmt.Errorf("%s has no truth: no image is named %s.*", inputs[name][0], filepath.Join(truthDir, name)))
		} else if err := set.add(name, inputs[name], truths[name], read); err != nil {
			set.Faults = append(set.Faults, err)
		}
	}
	return set, nil
}

func (s *Set) add(name string, inputs, truths []string, read imageio.Options) error {
	for _, files := range [][]string{inputs, truths} {
		if len(files) > 1 {
			return fmt.Errorf("%s have the same name without extension; keep one of them", strings.Join(files, " and "))
		}
	}
	input, err := openImage(inputs[0], read)
	if err != nil {
		return err
	}
	truth, err := openImage(truths[0], limits(read))
	if err != nil {
		return err
	}
	pages := input.pages.Pages()
	if pages != truth.pages.Pages() {
		return fmt.Errorf("%s has %d pages but its truth %s has %d", input.path, pages, truth.path, truth.pages.Pages())
	}
	for page := range pages {
		pair := Pair{Name: name, input: input, truth: truth, page: page}
		if pages > 1 {
			pair.Name = fmt.Sprintf("%s.%04d", name, page+1)
		}
		s.Pairs = append(s.Pairs, pair)
	}
	return nil
}

// listing holds files by their path without extension.
type listing map[string][]string

// adopt takes in each foreign file that alone could be the partner of a file in
// the other folder, so that its refusal is reported. Others are left out, like
// a manual, or an editor's own file beside the picture exported from it.
func (l listing) adopt(foreign, partners, foreignPartners listing) {
	for name, files := range foreign {
		if l[name] == nil && (partners[name] != nil || foreignPartners[name] != nil) {
			l[name] = files[:1]
		}
	}
}

// list returns the images under dir, and apart from them the foreign files:
// pictures in formats that are not read. It leaves out the other folder of the
// set, which may lie inside.
func list(dir, other string) (images, foreign listing, err error) {
	info, err := os.Stat(dir)
	if err != nil {
		return nil, nil, err
	}
	if !info.IsDir() {
		return nil, nil, fmt.Errorf("%s is not a folder", dir)
	}
	otherInfo, _ := os.Stat(other) // its own listing reports a failure
	images, foreign = listing{}, listing{}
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
			found = foreign
		case err != nil && !errors.Is(err, imageio.ErrTooLarge):
			return nil
		}
		name, err := filepath.Rel(root, file)
		name = filepath.ToSlash(name)
		name = strings.TrimSuffix(name, path.Ext(name))
		found[name] = append(found[name], file)
		return err
	})
	return images, foreign, err
}

// probe says why a file is no image. It passes a broken file that is named like
// one, so that its fault is reported.
func probe(file string) error {
	if imagename.Matches(file) {
		return nil
	}
	_, err := openImage(file, imageio.Options{})
	return err
}

func limits(read imageio.Options) imageio.Options {
	read.Range, read.Channel, read.Invert = "", "", false
	return read
}
