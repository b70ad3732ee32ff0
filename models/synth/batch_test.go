package synth

import (
	"slices"
	"testing"
)

func TestBatchOverridesItsPreset(t *testing.T) {
	b := Batch{Preset: "document", Seed: 1, Count: 20, Scene: Cells, Objects: "white", EffectChanges: make([]Strength, 2)}
	for _, err := range []error{
		b.Size.UnmarshalText([]byte("30x20")),
		b.EffectChanges[0].UnmarshalText([]byte("blur=0")),
		b.EffectChanges[1].UnmarshalText([]byte("gaussian=2:3")),
	} {
		if err != nil {
			t.Fatal(err)
		}
	}
	recipes, err := b.Recipes()
	if err != nil {
		t.Fatal(err)
	}
	var drawn []float64
	for _, r := range recipes {
		if r.Width != 30 || r.Height != 20 || r.Scene != Cells || r.Invert || r.Blur != 0 || r.Grain == 0 {
			t.Errorf("recipe %+v", r)
		}
		drawn = append(drawn, r.Gaussian)
	}
	if low, high := slices.Min(drawn), slices.Max(drawn); len(drawn) != 20 || low < 2 || high > 3 || high-low < 0.5 {
		t.Errorf("strengths drawn from 2:3 = %v", drawn)
	}
}

func TestMalformedStrengthsAreRefused(t *testing.T) {
	for _, text := range []string{"blur", "blur=", "blur=2:1", "blur=1:2:3", "=1", "rain=1"} {
		if new(Strength).UnmarshalText([]byte(text)) == nil {
			t.Errorf("%q is accepted", text)
		}
	}
}
