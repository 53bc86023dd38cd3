package pb

import "github.com/tacnode/tacnode"

// Strings returns typed words as a repeated string field.
func Strings[W ~string](words []W) []string {
	texts := make([]string, len(words))
	for i, word := range words {
		texts[i] = string(word)
	}
	return texts
}

// Parse reads a repeated string field of at most limit words. It never returns
// nil without an error, so that JSON shows an empty list.
func Parse[W ~string](texts []string, limit int, parse func(string) (W, error)) ([]W, error) {
	if len(texts) > limit {
		return nil, tacnode.Errorf(tacnode.ErrInvalid, "%d purposes or obligations are more than the limit of %d", len(texts), limit)
	}
	words := make([]W, len(texts))
	for i, text := range texts {
		var err error
		if words[i], err = parse(text); err != nil {
			return nil, err
		}
	}
	return words, nil
}
