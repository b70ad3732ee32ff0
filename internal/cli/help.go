package cli

import (
	"fmt"
	"io"
	"strings"
	"unicode/utf8"
)

const (
	helpWidth     = 80
	commandColumn = 14
	flagColumn    = 26
)

func (p *Program) writeHelp(w io.Writer) {
	fmt.Fprintf(w, "%s\n\nUsage: %s COMMAND [FLAGS]\n\nCommands:\n", wrap(p.Summary, 0), p.Name)
	for _, c := range p.Commands {
		fmt.Fprintf(w, "%-*s%s\n", commandColumn, "  "+c.Name, wrap(c.Summary, commandColumn))
	}
	fmt.Fprintf(w, "\n'%[1]s COMMAND --help' lists a command's flags; '%[1]s --version' names the build.\n", p.Name)
	fmt.Fprintln(w, "Exit status: 0 all done, 1 some input failed, 2 wrong usage or settings.")
}

func (p *Program) writeCommandHelp(w io.Writer, c *Command) {
	fmt.Fprintf(w, "Usage: %s\n\n%s\n", strings.TrimSpace(p.Name+" "+c.Name+" "+c.Synopsis), wrap(c.Summary+".", 0))
	for _, paragraph := range c.paragraphs() {
		fmt.Fprintf(w, "\n%s\n", wrap(paragraph, 0))
	}
	if len(c.Examples) > 0 {
		fmt.Fprintf(w, "\nExamples:\n  %s\n", strings.Join(c.Examples, "\n  "))
	}
	fmt.Fprintln(w, "\nFlags:")
	for _, f := range append(c.Flags(), CommonFlags()...) {
		label := strings.TrimRight("  --"+f.Name+" "+f.Arg, " ")
		if len(label) > flagColumn-2 {
			fmt.Fprintln(w, label)
			label = ""
		}
		fmt.Fprintf(w, "%-*s%s\n", flagColumn, label, wrap(f.explanation(), flagColumn))
	}
	fmt.Fprintf(w, "\nFlag --foo-bar is also the variable %sFOO_BAR; flags win.\n", p.prefix())
}

// explanation is the flag's help with its choices and default.
func (f *Flag) explanation() string {
	text := f.Help
	if f.Choices != nil && !strings.Contains(f.Arg, "|") {
		text += ": " + strings.Join(f.Choices, ", ")
	}
	switch {
	case f.Required:
		text += " (required)"
	case f.Default != "":
		text += " (default: " + f.Default + ")"
	}
	return text
}

// wrap breaks text that starts at column indent into lines that start there too.
func wrap(text string, indent int) string {
	var out strings.Builder
	column := indent
	for i, word := range strings.Fields(text) {
		width := utf8.RuneCountInString(word)
		if i > 0 && column+1+width > helpWidth {
			out.WriteString("\n" + strings.Repeat(" ", indent))
			column = indent
		} else if i > 0 {
			out.WriteByte(' ')
			column++
		}
		out.WriteString(word)
		column += width
	}
	return out.String()
}
