package suggest

import "strings"

// Word quotes a part of a suggested command, if a shell needs that.
func Word[T ~string](text T) string {
	plain := func(c rune) bool {
		return c >= 'a' && c <= 'z' || c >= 'A' && c <= 'Z' || c >= '0' && c <= '9' || strings.ContainsRune("-_./", c)
	}
	if strings.TrimFunc(string(text), plain) == "" {
		return string(text)
	}
	return "'" + strings.ReplaceAll(string(text), "'", `'\''`) + "'"
}
