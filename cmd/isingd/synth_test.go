package main

import (
	"slices"
	"testing"

	"github.com/isingd/isingd/models/synth"
)

func TestFlagsOverrideThePreset(t *testing.T) {
	b := synthAction{Preset: "document", Seed: 1, Count: 20, Scene: synth.Cells, Objects: "white", Effects: make([]synth.Strength, 2)}
	for _, err := range []error{
		b.Size.UnmarshalText([]byte("30x20")),
		b.Effects[0].UnmarshalText([]byte("blur=0")),
		b.Effects[1].UnmarshalText([]byte("gaussian=2:3")),
	} {
		if err != nil {
			t.Fatal(err)
		}
	}
	recipes, err := b.recipes()
	if err != nil {
		t.Fatal(err)
	}
	var drawn []float64
	for _, r := range recipes {
		if r.Width != 30 || r.Height != 20 || r.Scene != synth.Cells || r.Invert || r.Blur != 0 || r.Grain == 0 {
			t.Errorf("recipe %+v", r)
		}
		drawn = append(drawn, r.Gaussian)
	}
	if low, high := slices.Min(drawn), slices.Max(drawn); len(drawn) != 20 || low < 2 || high > 3 || high-low < 0.5 {
		t.Errorf("strengths drawn from 2:3 = %v", drawn)
	}
}
