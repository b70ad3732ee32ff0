package cli

import (
	"fmt"
	"strings"
)

// Manual returns the program's page for section 1, in roff.
func (p *Program) Manual() string {
	var page strings.Builder
	line := func(format string, texts ...string) {
		escaped := make([]any, len(texts))
		for i, text := range texts {
			escaped[i] = roff(text)
		}
		fmt.Fprintf(&page, format+"\n", escaped...)
	}
	flags := func(list []*Flag) {
		for _, f := range list {
			line(".TP\n\\fB%s\\fR \\fI%s\\fR\n%s", "--"+f.Name, f.Arg, f.explanation())
		}
	}
	line(`.TH %s 1 "" "%s" "User Commands"`, strings.ToUpper(p.Name), p.Name)
	line(".nh\n.ad l\n.SH NAME\n%s \\- %s", p.Name, strings.TrimSuffix(strings.TrimPrefix(p.Summary, p.Name+" "), "."))
	line(".SH SYNOPSIS\n.nf")
	for _, c := range p.Commands {
		line(`\fB%s %s\fR %s`, p.Name, c.Name, c.Synopsis)
	}
	line(".fi\n.SH COMMANDS")
	for _, c := range p.Commands {
		line(".SS %s\n%s.", c.Name, c.Summary)
		for _, paragraph := range c.paragraphs() {
			line(".PP\n%s", paragraph)
		}
		for _, example := range c.Examples {
			line(".IP\n%s", example)
		}
		flags(c.Flags())
	}
	line(".SH FLAGS OF EVERY COMMAND")
	flags(CommonFlags())
	line(".SH ENVIRONMENT\n%s", "Flag --foo-bar is also the variable "+p.prefix()+"FOO_BAR; flags win.")
	line(".SH EXIT STATUS\n0 if all is done, 1 if some input failed, 2 for wrong usage or settings.")
	line("A service that may start on another try, as after a busy port, exits with 1. A crash ends by SIGABRT.")
	return page.String()
}

var roffEscapes = strings.NewReplacer(`\`, `\e`, "-", `\-`, "'", `\(aq`, "`", `\(ga`, "~", `\(ti`)

// roff puts text on one line that cannot be taken for a request.
func roff(text string) string {
	text = roffEscapes.Replace(strings.Join(strings.Fields(text), " "))
	if strings.HasPrefix(text, ".") {
		return `\&` + text
	}
	return text
}
