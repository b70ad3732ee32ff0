package synth

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// effect is a strength that users can set by name.
type effect struct {
	name  string
	value *float64
	limit float64
}

func (r *Recipe) effects() []effect {
	return []effect{
		{"pink", &r.Pink, 1000},
		{"gaussian", &r.Gaussian, 1000},
		{"poisson", &r.Poisson, 1e9},
		{"impulse", &r.Impulse, 1},
		{"blur", &r.Blur, 100},
		{"light", &r.Light, 1},
		{"stains", &r.Stains, 1},
		{"bleed", &r.Bleed, 1},
		{"fade", &r.Fade, 1},
		{"grain", &r.Grain, 10},
		{"rim", &r.pen.rim, 1},
		{"hairline", &r.pen.hairline, 1},
		{"mottle", &r.pen.mottle, 1},
		{"halo", &r.pen.halo, 1},
		{"specks", &r.pen.specks, 1},
		{"second-ink", &r.pen.secondInk, 1},
		{"squash", &r.Squash, 100},
		{"pink-blur", &r.PinkBlur, 100},
		{"black", &r.Black, 1},
		{"white", &r.White, 1},
	}
}

// Effects lists the names that a [Strength] may have.
func Effects() []string {
	var names []string
	for _, e := range new(Recipe).effects() {
		names = append(names, e.name)
	}
	return names
}

func effectIndex(name string) (int, error) {
	if i := slices.Index(Effects(), name); i >= 0 {
		return i, nil
	}
	return 0, fmt.Errorf("unknown effect %q; choose from %s", name, strings.Join(Effects(), ", "))
}

// Strength is a range of values for the named effect.
type Strength struct {
	Effect    string
	Low, High float64
}

// UnmarshalText reads "NAME=VALUE" or "NAME=LOW:HIGH".
func (s *Strength) UnmarshalText(text []byte) error {
	name, values, _ := strings.Cut(string(text), "=")
	if _, err := effectIndex(name); err != nil {
		return err
	}
	lowText, highText, found := strings.Cut(values, ":")
	if !found {
		highText = lowText
	}
	low, lowErr := strconv.ParseFloat(lowText, 64)
	high, highErr := strconv.ParseFloat(highText, 64)
	if lowErr != nil || highErr != nil || low > high {
		return fmt.Errorf("%q: want %s=VALUE or %[2]s=LOW:HIGH", text, name)
	}
	*s = Strength{name, low, high}
	return nil
}

// Apply sets each effect to a value from its range, which the recipe's seed picks.
func (r *Recipe) Apply(strengths ...Strength) error {
	rng := r.stream(streamStrengths)
	for _, s := range strengths {
		i, err := effectIndex(s.Effect)
		if err != nil {
			return err
		}
		*r.effects()[i].value = uniform(rng, s.Low, s.High)
	}
	return nil
}
