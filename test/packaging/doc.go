// Package packaging tests the scripts that build the release files.
package packaging
