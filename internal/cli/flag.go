package cli

import (
	"cmp"
	"encoding"
	"errors"
	"fmt"
	"math"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"time"
)

// Flag is one setting, declared by the tags of a struct field:
//
//	Workers int `flag:"workers" arg:"N" min:"1" help:"threads that compute"`
//
// The tags are flag, help, arg, choices (separated by commas), min, max,
// required:"true", and default, which replaces the value that help shows.
// A field is a bool, string, integer, float64 or [time.Duration], has an
// UnmarshalText method, or is a slice of these. A slice's flag may be repeated,
// and its value is split at commas or at the separator tag. Fields that are
// structs and have no flag tag are searched for more flags.
//
// If the field's type, or for a slice its element type, has a method
// Choices() []string, that gives the choices in place of the tag.
type Flag struct {
	Name     string   // without dashes
	Arg      string   // the value's placeholder; empty for a switch
	Help     string   // a phrase, without a full stop
	Default  string   // empty if there is none to show
	Choices  []string // nil if the value is free
	Required bool

	field reflect.Value
	tag   reflect.StructTag
}

// Flags lists the command's own flags in the order of their declaration.
func (c *Command) Flags() []*Flag { return flagsOf(c.New()) }

// CommonFlags lists the flags that every command has.
func CommonFlags() []*Flag { return flagsOf(new(commonSettings)) }

// Variable names the environment variable that also sets a flag.
func (p *Program) Variable(f *Flag) string { return p.prefix() + variableSuffix(f.Name) }

func (p *Program) prefix() string { return strings.ToUpper(p.Name) + "_" }

func variableSuffix(flag string) string {
	return strings.ToUpper(strings.ReplaceAll(flag, "-", "_"))
}

func flagsOf(settings any) []*Flag {
	return appendFlags(nil, reflect.ValueOf(settings).Elem())
}

func appendFlags(flags []*Flag, settings reflect.Value) []*Flag {
	for declared, field := range settings.Fields() {
		switch {
		case declared.Tag.Get("flag") != "":
			flags = append(flags, newFlag(field, declared.Tag))
		case field.Kind() == reflect.Struct && (declared.Anonymous || declared.IsExported()):
			flags = appendFlags(flags, field)
		}
	}
	return flags
}

func newFlag(field reflect.Value, tag reflect.StructTag) *Flag {
	f := &Flag{
		Name: tag.Get("flag"), Arg: tag.Get("arg"), Help: tag.Get("help"),
		Choices: choicesOf(field, tag), Required: tag.Get("required") == "true",
		field: field, tag: tag,
	}
	if field.Kind() != reflect.Bool {
		f.Arg = cmp.Or(f.Arg, strings.Join(f.Choices, "|"), "VALUE")
	}
	if shown, ok := tag.Lookup("default"); ok {
		f.Default = shown
	} else if !field.IsZero() {
		f.Default = show(field)
	}
	return f
}

func choicesOf(field reflect.Value, tag reflect.StructTag) []string {
	item := field.Type()
	if isList(field) {
		item = item.Elem()
	}
	if enumeration, ok := reflect.New(item).Interface().(interface{ Choices() []string }); ok {
		return enumeration.Choices()
	}
	if choices := tag.Get("choices"); choices != "" {
		return strings.Split(choices, ",")
	}
	return nil
}

func show(value reflect.Value) string {
	if !isList(value) {
		return fmt.Sprint(value.Interface())
	}
	var items []string
	for _, item := range value.Seq2() {
		items = append(items, show(item))
	}
	return strings.Join(items, ",")
}

func isList(value reflect.Value) bool {
	_, parsesItself := value.Addr().Interface().(encoding.TextUnmarshaler)
	return value.Kind() == reflect.Slice && !parsesItself
}

// set stores text in the field. A list is extended if more is set, and
// replaced otherwise.
func (f *Flag) set(text string, more bool) error {
	if !isList(f.field) {
		return f.parse(f.field, text)
	}
	if !more {
		f.field.SetZero()
	}
	for item := range strings.SplitSeq(text, cmp.Or(f.tag.Get("separator"), ",")) {
		item = strings.TrimSpace(item)
		if item == "" {
			continue
		}
		value := reflect.New(f.field.Type().Elem()).Elem()
		if err := f.parse(value, item); err != nil {
			return err
		}
		f.field.Set(reflect.Append(f.field, value))
	}
	if f.field.Len() == 0 {
		return errors.New("the list is empty")
	}
	return nil
}

func (f *Flag) parse(into reflect.Value, text string) error {
	if f.Choices != nil {
		text = strings.ToLower(text)
		if !slices.Contains(f.Choices, text) {
			return fmt.Errorf("%q is not one of %s", text, strings.Join(f.Choices, ", "))
		}
	}
	switch target := into.Addr().Interface().(type) {
	case encoding.TextUnmarshaler:
		return target.UnmarshalText([]byte(text))
	case *time.Duration:
		d, err := time.ParseDuration(text)
		if err != nil || d < 0 {
			return fmt.Errorf("%q is not a duration such as 500ms, 30s or 5m", text)
		}
		if least, err := time.ParseDuration(f.tag.Get("min")); err == nil && d < least {
			return fmt.Errorf("%s is less than %s", text, least)
		}
		*target = d
		return nil
	}
	switch {
	case into.Kind() == reflect.String:
		into.SetString(text)
	case into.Kind() == reflect.Bool:
		on, err := parseSwitch(text)
		into.SetBool(on)
		return err
	case into.CanInt():
		n, err := strconv.ParseInt(text, 10, into.Type().Bits())
		if err != nil {
			return numberError(text, "a whole number", err)
		}
		into.SetInt(n)
		return f.checkRange(text, float64(n))
	case into.CanUint():
		n, err := strconv.ParseUint(text, 10, into.Type().Bits())
		if err != nil {
			return numberError(text, "a whole number from 0 up", err)
		}
		into.SetUint(n)
		return f.checkRange(text, float64(n))
	case into.CanFloat():
		x, err := strconv.ParseFloat(text, 64)
		if err != nil || math.IsNaN(x) || math.IsInf(x, 0) {
			return numberError(text, "a number such as 0.5", err)
		}
		into.SetFloat(x)
		return f.checkRange(text, x)
	default:
		return fmt.Errorf("a setting cannot have type %s", into.Type())
	}
	return nil
}

func parseSwitch(text string) (bool, error) {
	switch strings.ToLower(text) {
	case "true", "yes", "on", "1":
		return true, nil
	case "false", "no", "off", "0":
		return false, nil
	}
	return false, fmt.Errorf("%q is neither true nor false", text)
}

func numberError(text, want string, err error) error {
	if errors.Is(err, strconv.ErrRange) {
		return fmt.Errorf("%s is out of range", text)
	}
	return fmt.Errorf("%q is not %s", text, want)
}

func (f *Flag) checkRange(text string, x float64) error {
	if least, err := strconv.ParseFloat(f.tag.Get("min"), 64); err == nil && x < least {
		return fmt.Errorf("%s is less than %s", text, f.tag.Get("min"))
	}
	if most, err := strconv.ParseFloat(f.tag.Get("max"), 64); err == nil && x > most {
		return fmt.Errorf("%s is more than %s", text, f.tag.Get("max"))
	}
	return nil
}
