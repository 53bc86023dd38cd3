// Package text converts between what users write and read, and what a node works with.
package text

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/dustin/go-humanize"
	"github.com/dustin/go-humanize/english"
	"github.com/multiformats/go-multiaddr"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/pb"
)

// Me always names the node's own owner.
const Me tacnode.Name = "me"

// ParseIfSet canonicalises an input that may be left empty.
func ParseIfSet[T ~string](input T, parse func(string) (T, error)) (T, error) {
	if input == "" {
		return "", nil
	}
	return parse(string(input))
}

// ParsePurposes canonicalises purposes, and drops repeats.
func ParsePurposes(written []tacnode.Purpose) ([]tacnode.Purpose, error) {
	parsed, err := pb.Parse(pb.Strings(written), limits.Purposes, tacnode.ParsePurpose)
	var purposes []tacnode.Purpose
	for _, purpose := range parsed {
		if !slices.Contains(purposes, purpose) {
			purposes = append(purposes, purpose)
		}
	}
	return purposes, err
}

// ParseMultiaddrs skips what it cannot read: the others may do.
func ParseMultiaddrs(texts []string) (addrs []multiaddr.Multiaddr) {
	for _, text := range texts {
		if addr, err := multiaddr.NewMultiaddr(text); err == nil {
			addrs = append(addrs, addr)
		}
	}
	return addrs
}

// ParseDir returns the absolute path of a folder that the user has named.
func ParseDir(dir string) (string, error) {
	if dir == "" {
		return "", tacnode.Errorf(tacnode.ErrInvalid, "the folder's path is empty: write . for the present folder")
	}
	return filepath.Abs(dir)
}

// Folder returns the name that is just above another, or "" at the top.
func Folder(name tacnode.DataName) tacnode.DataName {
	return name[:max(strings.LastIndexByte(string(name), '/'), 0)]
}

// Short fits a name into a sentence to the owner.
func Short(name tacnode.Name) string {
	if name == Me {
		return "you"
	}
	if id, err := tacnode.ParsePeerID(string(name)); err == nil {
		return id.Short()
	}
	return string(name)
}

// Requester names the one whom a decision is about, in a sentence to the owner.
func Requester(d *tacnode.Decision) string {
	if d.Claim != nil {
		return d.Claim.Describe(d.Requester)
	}
	return Short(d.As)
}

// Join lists words as a sentence does: "a, b and c".
func Join[W ~string](words []W, conjunction string) string {
	texts := pb.Strings(words)
	if last := len(texts) - 1; last > 0 {
		return strings.Join(texts[:last], ", ") + " " + conjunction + " " + texts[last]
	}
	return strings.Join(texts, "")
}

// Some names the first few people, and counts the rest.
func Some(names []tacnode.Name) string {
	const most = 5
	slices.Sort(names)
	if len(names) > most {
		names = append(names[:most:most], tacnode.Name(fmt.Sprintf("%d more", len(names)-most)))
	}
	return Join(names, "and")
}

// Files says how many files there are, and how large they are together.
func Files(count int, size int64) string {
	return fmt.Sprintf("%s %s (%s)", humanize.Comma(int64(count)), english.PluralWord(count, "file", ""), humanize.Bytes(uint64(size)))
}
