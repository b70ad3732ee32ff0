package watch

import (
	"encoding/json"
	"reflect"
	"strings"
	"testing"

	"github.com/isingd/isingd/daemon/internal/convert"
	"github.com/isingd/isingd/daemon/internal/testing/imagetest"
	"github.com/isingd/isingd/internal/testing/filetest"
	"github.com/isingd/isingd/models"
	"github.com/isingd/isingd/pipeline"
)

func digestsOf(t *testing.T, settings pipeline.Settings) *recipe {
	t.Helper()
	model, err := models.Parse(imagetest.Model("m"))
	filetest.Must(t, err)
	return (&Watcher{converter: new(convert.Converter)}).newRecipe(convert.Recipe{Model: model, Settings: settings}, "/out")
}

// Records hold a hash of this text, and workers of format 1 refuse any other field.
func TestDefaultSettingsKeepTheirText(t *testing.T) {
	const want = `{"infer":"map","patch":8,"emit":["mask"],"format":"png","contours":"geojson"}`
	for _, settings := range []any{pipeline.DefaultSettings(), recordOf(pipeline.DefaultSettings())} {
		if got, err := json.Marshal(settings); err != nil || string(got) != want {
			t.Errorf("%T gives %s, %v; want %s", settings, got, err, want)
		}
	}
}

// A setting that is added to the pipeline but not to the digest fails here.
func TestEverySettingIsInADigest(t *testing.T) {
	usual := digestsOf(t, pipeline.DefaultSettings())
	var visit func(path []int, structure reflect.Type)
	visit = func(path []int, structure reflect.Type) {
		for field := range structure.Fields() {
			path := append(path[:len(path):len(path)], field.Index...)
			if field.Type.Kind() == reflect.Struct {
				visit(path, field.Type)
				continue
			}
			if field.Name == "MaxFrameBytes" {
				continue // only streams have frames
			}
			settings := pipeline.DefaultSettings()
			change(t, reflect.ValueOf(&settings).Elem().FieldByIndex(path))
			changed := digestsOf(t, settings)
			isLimit := strings.HasPrefix(field.Name, "Max")
			if redoes := changed.successDigest != usual.successDigest; redoes == isLimit {
				t.Errorf("%s: redoes finished inputs = %v", field.Name, redoes)
			}
			if changed.failureDigest == usual.failureDigest {
				t.Errorf("%s does not give failed inputs another try", field.Name)
			}
		}
	}
	visit(nil, reflect.TypeFor[pipeline.Settings]())
}

func change(t *testing.T, value reflect.Value) {
	switch {
	case value.Kind() == reflect.Bool:
		value.SetBool(!value.Bool())
	case value.Kind() == reflect.String:
		value.SetString("other")
	case value.Kind() == reflect.Slice:
		value.Set(reflect.Append(value, reflect.Zero(value.Type().Elem())))
	case value.CanInt():
		value.SetInt(value.Int() + 1)
	case value.CanFloat():
		value.SetFloat(value.Float() + 1)
	default:
		t.Fatalf("teach this test to change a %s", value.Type())
	}
}
