package release_test

import (
	"regexp"
	"strings"
	"testing"
)

var (
	commandLine = regexp.MustCompile(`(?m)^  ([a-z]+)  +\S`)
	flagEntry   = regexp.MustCompile(`(?m)^  --([a-z-]+)(?: (\S+))?(.*(?:\n {3,}.*)*)`)
	defaultNote = regexp.MustCompile(`\(default: (.*)\)$`)
	choiceList  = regexp.MustCompile(`: ([a-z0-9]+(?:, [a-z0-9]+)+)(?: \(|$)`)
)

// option is a flag as its command's help describes it.
type option struct {
	command, name string
	argument      string // empty for a switch
	help          string
}

func (o option) String() string { return o.command + " --" + o.name }

// choices returns the words that the flag takes, such as "auto" in LO:HI|auto.
func (o option) choices() []string {
	if match := choiceList.FindStringSubmatch(o.help); match != nil {
		return strings.Split(match[1], ", ")
	}
	var words []string
	for word := range strings.SplitSeq(o.argument, "|") {
		if word != "" && word == strings.ToLower(word) {
			words = append(words, word)
		}
	}
	return words
}

func commandsOf(t *testing.T, b binary) []string {
	t.Helper()
	var names []string
	for _, match := range commandLine.FindAllStringSubmatch(b.run(t, "--help").Expect(t, 0).Stdout, -1) {
		names = append(names, match[1])
	}
	return names
}

func optionsOf(t *testing.T, b binary, command string) []option {
	t.Helper()
	var options []option
	for _, match := range flagEntry.FindAllStringSubmatch(b.run(t, command, "--help").Expect(t, 0).Stdout, -1) {
		options = append(options, option{command, match[1], match[2], strings.Join(strings.Fields(match[3]), " ")})
	}
	return options
}

func TestCommandsAndFlagsStay(t *testing.T) {
	t.Parallel()
	checkListing(t, "flags.txt", func(t *testing.T, b binary) []string {
		var lines []string
		for _, command := range commandsOf(t, b) {
			lines = append(lines, command)
			for _, o := range optionsOf(t, b, command) {
				lines = append(lines, describeOption(o)...)
			}
		}
		return lines
	})
}

func describeOption(o option) []string {
	facts := []string{"takes a value"}
	if o.argument == "" {
		facts = []string{"is a switch"}
	}
	if match := defaultNote.FindStringSubmatch(o.help); match != nil {
		facts = append(facts, "defaults to "+match[1])
	}
	for _, choice := range o.choices() {
		facts = append(facts, "accepts "+choice)
	}
	for i, fact := range facts {
		facts[i] = o.String() + " " + fact
	}
	return facts
}
