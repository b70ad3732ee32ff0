package cli

import (
	"fmt"
	"strings"
)

// Completion returns a script with which bash, zsh or fish completes commands,
// flags and their choices. Anything else is completed as a file name.
func (p *Program) Completion(shell string) (string, error) {
	switch shell {
	case "bash":
		return p.bashCompletion(), nil
	case "zsh":
		return p.zshCompletion(), nil
	case "fish":
		return p.fishCompletion(), nil
	}
	return "", fmt.Errorf("shell %q is unknown: want bash, zsh or fish", shell)
}

func (p *Program) bashCompletion() string {
	var choices, flags strings.Builder
	for _, c := range p.Commands {
		names := []string{"--help"}
		for _, f := range append(c.Flags(), CommonFlags()...) {
			names = append(names, "--"+f.Name)
			if f.Choices != nil {
				fmt.Fprintf(&choices, "\t'%s --%s '*) words=%s ;;\n", c.Name, f.Name, quoted(strings.Join(f.Choices, " ")))
			}
		}
		fmt.Fprintf(&flags, "\t'%s '*' -'*) words=%s ;;\n", c.Name, quoted(strings.Join(names, " ")))
	}
	return fmt.Sprintf(`_%[1]s() {
	local words=
	case "${COMP_WORDS[1]} $3 $2" in
%[2]s%[3]s	esac
	if ((COMP_CWORD == 1)); then
		words='%[4]s --help --version'
	fi
	COMPREPLY=($(compgen -W "$words" -- "$2"))
}
complete -o default -F _%[1]s %[1]s
`, p.Name, &choices, &flags, strings.Join(p.commandNames(), " "))
}

func (p *Program) zshCompletion() string {
	escape := strings.NewReplacer("[", `\[`, "]", `\]`, ":", `\:`).Replace
	var commands, cases strings.Builder
	for _, c := range p.Commands {
		fmt.Fprintf(&commands, "\t%s\n", quoted(c.Name+":"+c.Summary))
		fmt.Fprintf(&cases, "%s) _arguments \\\n", c.Name)
		for _, f := range append(c.Flags(), CommonFlags()...) {
			spec := "--" + f.Name + "[" + escape(f.Help) + "]"
			if f.Choices != nil {
				spec += ":value:(" + strings.Join(f.Choices, " ") + ")"
			} else if f.Arg != "" {
				spec += ":" + escape(f.Arg) + ":_files"
			}
			fmt.Fprintf(&cases, "\t%s \\\n", quoted(spec))
		}
		cases.WriteString("\t'*:file:_files' ;;\n")
	}
	return fmt.Sprintf(`#compdef %s
local -a subcommands=(
%s)
if ((CURRENT == 2)); then
	_describe command subcommands
	return
fi
shift words
((CURRENT--))
case $words[1] in
%sesac
`, p.Name, &commands, &cases)
}

func (p *Program) fishCompletion() string {
	var script strings.Builder
	for _, c := range p.Commands {
		fmt.Fprintf(&script, "complete -c %s -n __fish_use_subcommand -f -a %s -d %s\n", p.Name, c.Name, quoted(c.Summary))
		for _, f := range append(c.Flags(), CommonFlags()...) {
			value := ""
			if f.Choices != nil {
				value = " -x -a " + quoted(strings.Join(f.Choices, " "))
			} else if f.Arg != "" {
				value = " -r"
			}
			fmt.Fprintf(&script, "complete -c %s -n '__fish_seen_subcommand_from %s' -l %s%s -d %s\n", p.Name, c.Name, f.Name, value, quoted(f.Help))
		}
	}
	return script.String()
}

// quoted makes text one word in all three shells.
func quoted(text string) string { return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'" }
