package resources

import (
	"slices"
	"strings"
)

// Keyed is a file that knows the [tacnode.DataName.Key] of its name.
type Keyed interface{ Key() string }

// Sorted holds files in the byte order of their keys. It is never changed in
// place, so a reader needs no lock.
type Sorted[T Keyed] []T

// Sort puts files in order. Their keys must differ.
func Sort[T Keyed](files []T) Sorted[T] {
	slices.SortFunc(files, func(a, b T) int { return strings.Compare(a.Key(), b.Key()) })
	return files
}

func (s Sorted[T]) search(key string) (int, bool) {
	return slices.BinarySearchFunc(s, key, func(file T, key string) int { return strings.Compare(file.Key(), key) })
}

// Find returns the file with a key.
func (s Sorted[T]) Find(key string) (file T, found bool) {
	at, found := s.search(key)
	if found {
		file = s[at]
	}
	return file, found
}

// Below returns the files in the folder with a key, at any depth. The empty key has them all.
func (s Sorted[T]) Below(key string) Sorted[T] {
	if key == "" {
		return s
	}
	from, _ := s.search(key + "/")
	to, _ := s.search(key + "0") // the byte after the slash
	return s[from:to:to]
}

// Covered returns the file with a key, and those below it.
func (s Sorted[T]) Covered(key string) Sorted[T] {
	if itself, found := s.Find(key); found {
		return append(Sorted[T]{itself}, s.Below(key)...)
	}
	return s.Below(key)
}

// After returns the files whose keys are greater than key.
func (s Sorted[T]) After(key string) Sorted[T] {
	at, found := s.search(key)
	if found {
		at++
	}
	return s[at:]
}

// With returns a copy without the removed files, and with the added ones in place of any with their keys.
func (s Sorted[T]) With(added, removed Sorted[T]) Sorted[T] {
	if len(removed) > 0 {
		kept := make(Sorted[T], 0, len(s))
		for _, file := range removed {
			at, _ := s.search(file.Key())
			kept, s = append(kept, s[:at]...), s.After(file.Key())
		}
		s = append(kept, s...)
	}
	if len(added) == 0 {
		return s
	}
	merged := make(Sorted[T], 0, len(s)+len(added))
	for _, file := range added {
		at, _ := s.search(file.Key())
		merged, s = append(append(merged, s[:at]...), file), s.After(file.Key())
	}
	return append(merged, s...)
}
