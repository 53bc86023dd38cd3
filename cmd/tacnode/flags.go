package main

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/tacnode/tacnode"
)

// flagValue is a flag whose text is parsed as it is read. An empty value is thus
// an error, and never the default: `--purpose "$UNSET"` must not mean every purpose.
type flagValue struct {
	placeholder string
	set         func(string) error
}

func (v flagValue) Set(text string) error { return v.set(text) }
func (v flagValue) Type() string          { return v.placeholder }
func (flagValue) String() string          { return "" }

// parsed is a flag that takes one value. Giving it two different ones is an error.
func parsed[T any](target *T, placeholder string, parse func(string) (T, error)) pflag.Value {
	var first *string
	return flagValue{placeholder, func(text string) (err error) {
		if first != nil && *first != text {
			return errors.New("it is given twice, and takes one value")
		}
		first = &text
		*target, err = parse(text)
		return err
	}}
}

// repeated is a flag that is given several times, or with commas.
func repeated[T any](target *[]T, placeholder string, parse func(string) (T, error)) pflag.Value {
	return flagValue{placeholder, func(text string) error {
		for part := range strings.SplitSeq(text, ",") {
			value, err := parse(part)
			if err != nil {
				return err
			}
			*target = append(*target, value)
		}
		return nil
	}}
}

func purposeFlag(cmd *cobra.Command, target *[]tacnode.Purpose, usage string) {
	cmd.Flags().VarP(repeated(target, "P", tacnode.ParsePurpose), "purpose", "p", usage+"; repeat it for several")
}

func actionFlag(cmd *cobra.Command, target *tacnode.Action, usage string) {
	cmd.Flags().Var(parsed(target, "A", tacnode.ParseAction), "action", usage)
}

// require makes it bad usage to leave one of the flags out.
func require(cmd *cobra.Command, names ...string) {
	cmd.PreRunE = func(cmd *cobra.Command, _ []string) error {
		for _, name := range names {
			if flag := cmd.Flags().Lookup(name); !flag.Changed {
				return fmt.Errorf("--%s is missing: %s", name, flag.Usage)
			}
		}
		return nil
	}
}

func usageProblem(err error) string {
	if bad, ok := errors.AsType[*pflag.InvalidValueError](err); ok {
		return fmt.Sprintf("--%s: %v", bad.GetFlag().Name, bad.Unwrap())
	}
	if _, group, found := strings.Cut(err.Error(), "none of the others can be; ["); found { // cobra's words
		group, _, _ = strings.Cut(group, "]")
		return "--" + strings.ReplaceAll(group, " ", " and --") + " cannot be used together"
	}
	return err.Error()
}

func notEmpty(text string) (string, error) {
	if text == "" {
		return "", errors.New("its value is empty")
	}
	return text, nil
}

// orWildcard reads "*" as the given value.
func orWildcard[T any](wildcard T, parse func(string) (T, error)) func(string) (T, error) {
	return func(text string) (T, error) {
		if text == "*" {
			return wildcard, nil
		}
		return parse(text)
	}
}

func parseDepth(text string) (int, error) {
	depth, err := strconv.Atoi(text)
	if err != nil || depth < 1 || depth > tacnode.MaxDepth {
		return 0, fmt.Errorf("%.40q is not a number of steps from 1 to %d", text, tacnode.MaxDepth)
	}
	return depth, nil
}

func parseCount(text string) (int, error) {
	count, err := strconv.Atoi(text)
	if err != nil || count < 1 {
		return 0, fmt.Errorf("%.40q is not a number above 0", text)
	}
	return count, nil
}

// parseMoment reads a local date, a time, or how long ago.
func parseMoment(text string) (time.Time, error) {
	for _, layout := range []string{time.DateOnly, "2006-01-02 15:04", time.DateTime, time.RFC3339} {
		if at, err := time.ParseInLocation(layout, text, time.Local); err == nil {
			return at, nil
		}
	}
	ago, err := tacnode.ParseDuration(text)
	if err != nil {
		return time.Time{}, fmt.Errorf("%.40q is not a time: write 2026-03-01, \"2026-03-01 14:30\", or how long ago, such as 7d", text)
	}
	return time.Now().Add(-time.Duration(ago)), nil
}
