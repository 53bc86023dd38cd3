package tacnode

import (
	"fmt"
	"strings"
)

// Problem is an error or a warning about a place in a file.
type Problem struct {
	File    string `json:"file,omitempty"`
	Line    int    `json:"line,omitempty"`
	Message string `json:"message"`
	// Example is a request that shows the problem.
	Example string `json:"example,omitempty"`
}

func (p Problem) String() string {
	text := p.Message
	switch {
	case p.File != "" && p.Line > 0:
		text = fmt.Sprintf("%s:%d: %s", p.File, p.Line, text)
	case p.File != "":
		text = p.File + ": " + text
	case p.Line > 0:
		text = fmt.Sprintf("line %d: %s", p.Line, text)
	}
	if p.Example != "" {
		text += " (example: " + p.Example + ")"
	}
	return text
}

// ProblemsError refuses a file, and lists what is wrong in it. It is an [ErrInvalid].
type ProblemsError struct {
	Problems []Problem `json:"problems"`
}

func (e *ProblemsError) Error() string {
	lines := make([]string, len(e.Problems))
	for i, problem := range e.Problems {
		lines[i] = problem.String()
	}
	return strings.Join(lines, "\n")
}

func (e *ProblemsError) Unwrap() error { return ErrInvalid }

// LintReport is what is wrong, and what is doubtful, in a policy.
type LintReport struct {
	Rules    int       `json:"rules"`
	Errors   []Problem `json:"errors"`
	Warnings []Problem `json:"warnings"`
}
