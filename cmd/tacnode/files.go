package main

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/tacnode/tacnode/internal/atomicfile"
)

// standardStream, as a file's name, is standard input or output.
const standardStream = "-"

// maxTextFileBytes bounds the files that are read whole. Their parsers have tighter limits.
const maxTextFileBytes = 8 << 20

func (a *app) open(path string) (*os.File, error) {
	if path == standardStream {
		return a.stdin, nil
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, fileProblem("read", path, err)
	}
	return file, nil
}

func (a *app) readFile(path string) ([]byte, error) { return a.readUpTo(path, maxTextFileBytes) }

func (a *app) readUpTo(path string, most int) ([]byte, error) {
	file, err := a.open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	content, err := io.ReadAll(io.LimitReader(file, int64(most)+1))
	if err != nil {
		return nil, fileProblem("read", path, err)
	}
	if len(content) > most {
		return nil, invalidf("%s is larger than %d MiB: check that it is the right file", path, most>>20)
	}
	return content, nil
}

// writeFile writes a file that only its owner can read. Nothing appears at path unless fill succeeds.
func writeFile(path string, fill func(io.Writer) error) error {
	if isSpecial(path) {
		return writeSpecial(path, fill)
	}
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	file, err := atomicfile.Create(filepath.Dir(path))
	if err != nil {
		return fileProblem("write", path, err)
	}
	defer file.Discard()
	if err := fill(file); err != nil {
		return err
	}
	if err := file.Commit(path); err != nil {
		return fileProblem("write", path, err)
	}
	return nil
}

// isSpecial reports whether path is something, such as /dev/null or a pipe, that a rename must not replace.
func isSpecial(path string) bool {
	info, err := os.Stat(path)
	return err == nil && !info.Mode().IsRegular()
}

func isDir(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.IsDir()
}

func writeSpecial(path string, fill func(io.Writer) error) error {
	file, err := os.OpenFile(path, os.O_WRONLY, 0)
	if err != nil {
		return fileProblem("write", path, err)
	}
	return errors.Join(fill(file), file.Close())
}

func fileProblem(verb, path string, err error) error {
	if inPath, ok := errors.AsType[*fs.PathError](err); ok {
		err = inPath.Err
	}
	return invalidf("cannot %s %s: %v", verb, path, err)
}
