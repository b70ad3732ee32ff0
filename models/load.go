package models

import (
	"embed"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"
	"strings"
	"sync"
)

// Default is the name of the shipped model to use when nothing is known about
// the pictures.
const Default = "general"

// MaxFileBytes is the size of the largest file that [Parse] accepts. A later
// version may raise it.
const MaxFileBytes = maxFileBytes

//go:embed shipped/*.json
var shippedFiles embed.FS

// shipped panics only if a file built into the binary is broken, which no test
// of this package survives.
var shipped = sync.OnceValue(func() []*Model {
	paths, _ := fs.Glob(shippedFiles, "shipped/*.json") // the pattern is valid
	var all []*Model
	for _, path := range paths {
		m, err := parseFile(shippedFiles.Open(path))
		if err != nil {
			panic(fmt.Errorf("%s: %w", path, err))
		}
		if m.name == Default {
			all = slices.Insert(all, 0, m)
		} else {
			all = append(all, m)
		}
	}
	return all
})

// Shipped returns the built-in models: the default, then the others by name.
func Shipped() []*Model { return slices.Clone(shipped()) }

// Load returns the shipped model of that name, or else reads the file at that
// path. Write "./paper" for a file that is named like a shipped model.
func Load(nameOrPath string) (*Model, error) {
	var names []string
	for _, m := range shipped() {
		if m.name == nameOrPath {
			return m, nil
		}
		names = append(names, m.name)
	}
	m, err := parseFile(os.Open(nameOrPath))
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err // the path is about to be named anyway
	}
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil, fmt.Errorf("model %q: %w; the shipped models are %s", nameOrPath, err, strings.Join(names, ", "))
	case err != nil:
		return nil, fmt.Errorf("model %q: %w", nameOrPath, err)
	}
	return m, nil
}

// parseFile takes the results of an Open call.
func parseFile(f fs.File, err error) (*Model, error) {
	if err != nil {
		return nil, err
	}
	defer f.Close()
	data, err := io.ReadAll(io.LimitReader(f, maxFileBytes+1))
	if err != nil {
		return nil, err
	}
	return Parse(data)
}
