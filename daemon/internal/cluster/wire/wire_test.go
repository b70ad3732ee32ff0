package wire

import (
	"bytes"
	"os"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/isingd/isingd/daemon/internal/testing/imagetest"
	"github.com/isingd/isingd/imageio"
	"github.com/isingd/isingd/pipeline"
)

// The fixtures are messages of version 1. They must stay readable for good.
func fixture(t testing.TB, name string) []byte {
	t.Helper()
	data, err := os.ReadFile("testdata/" + name)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func TestJobFixture(t *testing.T) {
	message := fixture(t, "job1.msg")
	job, body, err := ParseJob(message)
	if err != nil {
		t.Fatal(err)
	}
	want := pipeline.DefaultSettings()
	want.Infer, want.Patch, want.Emit = pipeline.M3P, 4, []pipeline.Kind{pipeline.Mask, pipeline.Contours}
	want.Format, want.Contours = pipeline.PBM, pipeline.SVG
	want.Pegs = []pipeline.Point{{X: 0, Y: -1}, {X: -1, Y: 0}}
	want.Read = imageio.Options{MaxPixels: 100, MaxPages: 2, MaxFileBytes: 1000, MaxFrameBytes: 900, Range: "0:9", Channel: "red", Invert: true}
	if !reflect.DeepEqual(job.Settings, want) || job.Page != 1 || job.Duration() != 1500*time.Millisecond || job.Memory != 4096 {
		t.Errorf("got %+v", job)
	}
	if !bytes.HasPrefix(body, []byte("P2\n")) {
		t.Errorf("the body is %q", body)
	}
	model, err := new(ModelCache).Resolve(t.Context(), job.Model, nil)
	if err != nil || model.Name() != "example" {
		t.Errorf("the model is %v (%v)", model, err)
	}
	// Workers refuse fields that they do not know, so today's senders must
	// write such a job just as the first did.
	if line, err := Line(job); err != nil || !bytes.Equal(append(line, body...), message) {
		t.Errorf("written again (%v):\n%s", err, line)
	}
}

func TestAnswerFixture(t *testing.T) {
	message := fixture(t, "answer1.msg")
	answer, body, err := ParseAnswer(message)
	if err != nil {
		t.Fatal(err)
	}
	settings := pipeline.Settings{Emit: []pipeline.Kind{pipeline.Mask, pipeline.Contours}, Format: pipeline.PBM, Contours: pipeline.SVG}
	var result pipeline.Result
	if err := unpack(answer, body, settings, &result); err != nil {
		t.Fatal(err)
	}
	want := pipeline.Result{
		Outputs: []pipeline.Output{
			{Kind: pipeline.Mask, Extension: "pbm", Data: []byte("P1\n2 1\n1 0\n")},
			{Kind: pipeline.Contours, Extension: "svg", Data: []byte("<svg/>\n")},
		},
		Stats:   pipeline.Stats{Width: 2, Height: 1, Frustrated: 3, Foreground: 0.5, Seconds: pipeline.Seconds{Decode: 1, Weigh: 2, Infer: 3, Render: 4}},
		Warning: "too dark",
	}
	if !reflect.DeepEqual(result, want) {
		t.Errorf("got %+v", result)
	}
	line, err := Line(answer)
	if err != nil || !bytes.Equal(append(line, body...), message) {
		t.Errorf("written again (%v):\n%s%s", err, line, body)
	}
}

func unpack(answer Answer, body []byte, settings pipeline.Settings, result *pipeline.Result) error {
	if err := answer.Check(settings, int64(len(body))); err != nil {
		return err
	}
	*result = pipeline.Result{Stats: answer.Stats, Warning: answer.Warning}
	return answer.Unpack(bytes.NewReader(body), imagetest.Collect(settings, &result.Outputs))
}

func TestOmittedSettingsHaveTheirDefaults(t *testing.T) {
	job, _, err := ParseJob([]byte(`{"version":1,"model":{"shipped":"general"},"settings":{"format":"pgm"},"timeout_seconds":1e300}` + "\r\n"))
	want := pipeline.DefaultSettings()
	want.Format = pipeline.PGM
	if err != nil || !reflect.DeepEqual(job.Settings, want) || job.Duration() < 24*time.Hour {
		t.Errorf("got %+v with timeout %s (%v)", job.Settings, job.Duration(), err)
	}
}

func TestAnswerMustMatchItsJob(t *testing.T) {
	const mask = `{"kind":"mask","extension":"png","size":`
	for outputs, want := range map[string]string{
		``: "0 outputs",
		`{"kind":"other","extension":"png","size":3}`: "want mask as png",
		`{"kind":"mask","extension":"txt","size":3}`:  "want mask as png",
		mask + `4}`:  "3 bytes are left",
		mask + `-1}`: "size -1",
		mask + `2}`:  "1 bytes after",
	} {
		answer, body, err := ParseAnswer([]byte(`{"version":1,"outputs":[` + outputs + "]}\nabc"))
		if err == nil {
			err = unpack(answer, body, pipeline.DefaultSettings(), new(pipeline.Result))
		}
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", outputs, err, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add(fixture(f, "job1.msg"))
	f.Add(fixture(f, "answer1.msg"))
	f.Fuzz(func(t *testing.T, message []byte) {
		if job, body, err := ParseJob(message); err == nil {
			if job.Version != Version || job.Duration() < 0 || !bytes.HasSuffix(message, body) {
				t.Errorf("accepted %+v", job)
			}
		}
		if answer, body, err := ParseAnswer(message); err == nil {
			var result pipeline.Result
			if unpack(answer, body, pipeline.DefaultSettings(), &result) == nil && !bytes.Equal(result.Outputs[0].Data, body) {
				t.Errorf("the mask is not the body of %+v", answer)
			}
		}
	})
}
