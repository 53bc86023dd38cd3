package browse

import (
	"cmp"
	"strings"

	"github.com/tacnode/tacnode"
)

func comparison(r tacnode.BrowseRequest) func(a, b *item) int {
	return func(a, b *item) (order int) {
		if aFolder, bFolder := a.Kind == tacnode.KindFolder, b.Kind == tacnode.KindFolder; aFolder && !bFolder {
			return -1
		} else if bFolder && !aFolder {
			return 1
		}
		switch r.Sort {
		case tacnode.ByModified:
			order = a.Modified.Compare(b.Modified)
		case tacnode.BySize:
			order = cmp.Compare(a.Size, b.Size)
		case tacnode.ByName:
		}
		if order == 0 {
			order = cmp.Or(naturally(a.key, b.key), strings.Compare(a.key, b.key))
		}
		if r.Descending {
			return -order
		}
		return order
	}
}

// naturally compares runs of digits as numbers, so that 2 comes before 10.
func naturally(a, b string) int {
	for a != "" && b != "" {
		if !isDigit(a[0]) || !isDigit(b[0]) {
			if a[0] != b[0] {
				return cmp.Compare(a[0], b[0])
			}
			a, b = a[1:], b[1:]
			continue
		}
		var x, y string
		x, a = cutNumber(a)
		y, b = cutNumber(b)
		if order := cmp.Or(cmp.Compare(len(x), len(y)), strings.Compare(x, y)); order != 0 {
			return order
		}
	}
	return cmp.Compare(len(a), len(b))
}

func isDigit(c byte) bool { return '0' <= c && c <= '9' }

// cutNumber drops leading zeros.
func cutNumber(text string) (number, rest string) {
	end := 0
	for end < len(text) && isDigit(text[end]) {
		end++
	}
	return strings.TrimLeft(text[:end], "0"), text[end:]
}
