package pipeline_test

import (
	"encoding/json"
	"reflect"
	"slices"
	"testing"

	"github.com/isingd/isingd/imageio"
	"github.com/isingd/isingd/pipeline"
)

func TestSettingsSurviveJSON(t *testing.T) {
	want := pipeline.Settings{
		Infer: pipeline.M3P, Patch: 6, Emit: everything, Format: pipeline.TIFF, Contours: pipeline.SVG, Sensitivity: -0.25,
		Pegs: []pipeline.Point{{X: 0, Y: -1}, {X: 3, Y: 0}},
		Read: imageio.Options{MaxPixels: 7, Range: "0:4095", Channel: "red", Invert: true},
	}
	text, err := json.Marshal(want)
	if err != nil {
		t.Fatal(err)
	}
	var got pipeline.Settings
	if err := json.Unmarshal(text, &got); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("%s gives %+v and error %v", text, got, err)
	}
}

func TestParseKinds(t *testing.T) {
	got, err := pipeline.ParseKinds(" Mask, boundary,mask,")
	if want := []pipeline.Kind{pipeline.Mask, pipeline.Boundary}; err != nil || !slices.Equal(got, want) {
		t.Errorf("got %v and error %v, want %v", got, err, want)
	}
	for _, list := range []string{"", ",", "mask,edges"} {
		if _, err := pipeline.ParseKinds(list); err == nil {
			t.Errorf("%q is accepted", list)
		}
	}
}

func TestParsePegs(t *testing.T) {
	got, err := pipeline.ParsePegs("0, -1 : 5,0")
	if want := []pipeline.Point{{X: 0, Y: -1}, {X: 5, Y: 0}}; err != nil || !slices.Equal(got, want) {
		t.Errorf("got %v and error %v, want %v", got, err, want)
	}
	for _, text := range []string{"1,2", "1:2", "a,b:c,d", "1,2:3,4:5,6"} {
		if _, err := pipeline.ParsePegs(text); err == nil {
			t.Errorf("%q is accepted", text)
		}
	}
}
