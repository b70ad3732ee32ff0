package feature

import "slices"

// Catalogue is the features that a model can choose from.
type Catalogue []Feature

// Sums are rounded, so the order of a model's terms must never change. These
// features come first, in an order that mixes two families. All others follow
// family by family.
var summedFirst = []string{
	"edge.constant", "edge.difference", "edge.agreement", "edge.step", "edge.step_peak",
	"bias.constant", "bias.difference", "bias.estimate",
	"field.constant", "field.difference", "field.estimate", "field.evidence",
}

// NewCatalogue returns the features of the families, in the order of summation.
func NewCatalogue(families ...Family) Catalogue {
	var c Catalogue
	for i, family := range families {
		for _, f := range family.Features() {
			f.family, f.familyIndex = family, i
			f.rank = slices.Index(summedFirst, f.String())
			if f.rank < 0 {
				f.rank = len(summedFirst) + len(c)
			}
			c = append(c, f)
		}
	}
	slices.SortFunc(c, func(a, b Feature) int { return a.rank - b.rank })
	return c
}

// Find returns the feature of that kind and name, or nil.
func (c Catalogue) Find(kind Kind, name string) *Feature {
	if i := slices.IndexFunc(c, func(f Feature) bool { return f.Kind == kind && f.Name == name }); i >= 0 {
		return &c[i]
	}
	return nil
}

// Names lists the features of one kind.
func (c Catalogue) Names(kind Kind) (names []string) {
	for _, f := range c {
		if f.Kind == kind {
			names = append(names, f.Name)
		}
	}
	return names
}

// Term is a feature of a catalogue with its parameter.
type Term struct {
	*Feature
	Theta float64
}

// Terms are the terms of one model.
type Terms []Term

// Sort puts the terms in the order of summation.
func (ts Terms) Sort() { slices.SortFunc(ts, func(a, b Term) int { return a.rank - b.rank }) }

// HasKind reports whether any term is of that kind.
func (ts Terms) HasKind(kind Kind) bool {
	return slices.ContainsFunc(ts, func(t Term) bool { return t.Kind == kind })
}

// Has reports whether any term is a feature of that name.
func (ts Terms) Has(name string) bool {
	return slices.ContainsFunc(ts, func(t Term) bool { return t.Name == name })
}

// families yields the index and value of each family that the terms use, once.
func (ts Terms) families(yield func(int, Family) bool) {
	for i, t := range ts {
		seen := slices.ContainsFunc(ts[:i], func(u Term) bool { return u.familyIndex == t.familyIndex })
		if !seen && !yield(t.familyIndex, t.family) {
			return
		}
	}
}

// Memory returns the most bytes that an [Extractor] and its grid hold after
// weighing a picture of this size.
func (ts Terms) Memory(width, height int) int64 {
	planes := int64(2)
	if ts.HasKind(Field) {
		planes++
	}
	total := 4 * (planes*int64(width)*int64(height) + 2*int64(width+height))
	for _, family := range ts.families {
		total += family.Memory(ts, width, height)
	}
	return total
}
