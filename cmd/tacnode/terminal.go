package main

import (
	"bufio"
	"context"
	"fmt"
	"os"
	"strings"

	"golang.org/x/term"
)

const passphraseEnv = "TACNODE_PASSPHRASE"

// interactive reports whether a person would see a question, and could answer it.
func (a *app) interactive() bool { return isTerminal(a.stdin) && isTerminal(a.stderr) }

// confirm asks a question, and takes any answer but yes for a no.
func (a *app) confirm(ctx context.Context, question string) (bool, error) {
	answer, err := a.ask(ctx, question+" [y/N]")
	return answer == "y" || answer == "yes", err
}

// ask returns the answer to a question, in lower case.
func (a *app) ask(ctx context.Context, question string) (string, error) {
	fmt.Fprintf(a.stderr, "%s ", question)
	return unlessInterrupted(ctx, func() (string, error) {
		line, _ := bufio.NewReader(a.stdin).ReadString('\n') // the end of input is no answer
		return strings.ToLower(strings.TrimSpace(line)), nil
	})
}

// passphrase reads a backup's passphrase. A new one is asked for twice, since a typo would lock the backup
// for good.
func (a *app) passphrase(ctx context.Context, isNew bool) (string, error) {
	if passphrase := os.Getenv(passphraseEnv); passphrase != "" {
		return passphrase, nil
	}
	if !a.interactive() {
		return "", invalidf("a passphrase is needed: run this in a terminal, or set %s", passphraseEnv)
	}
	passphrase, err := a.askSecret(ctx, "Passphrase: ")
	if err != nil || !isNew {
		return passphrase, err
	}
	again, err := a.askSecret(ctx, "The same again: ")
	if err == nil && again != passphrase {
		err = invalidf("the two passphrases differ: try again")
	}
	return passphrase, err
}

func (a *app) askSecret(ctx context.Context, prompt string) (string, error) {
	input := int(a.stdin.Fd())
	state, err := term.GetState(input)
	if err != nil {
		return "", err
	}
	defer func() {
		_ = term.Restore(input, state) // after an interruption, the echo is still off
		fmt.Fprintln(a.stderr)
	}()
	fmt.Fprint(a.stderr, prompt)
	return unlessInterrupted(ctx, func() (string, error) {
		secret, err := term.ReadPassword(input)
		return string(secret), err
	})
}

// unlessInterrupted returns when read does or ctx ends. A read of the terminal cannot be cancelled, so it
// is then left running until the process exits.
func unlessInterrupted[T any](ctx context.Context, read func() (T, error)) (T, error) {
	var value, none T
	done := make(chan error, 1)
	go func() {
		var err error
		value, err = read()
		done <- err
	}()
	select {
	case err := <-done:
		return value, err
	case <-ctx.Done():
		return none, ctx.Err()
	}
}
