package policy

import (
	"crypto/sha256"
	"encoding/hex"

	"github.com/tacnode/tacnode"
)

// maxSteps bounds one edit, as each of its steps parses the policy again.
const maxSteps = 100

// versionOf tells one text of a policy from another.
func versionOf(source []byte) string {
	sum := sha256.Sum256(source)
	return hex.EncodeToString(sum[:16])
}

// steps makes several changes, each to the result of the one before.
func (e *editor) steps(steps []tacnode.PolicyEdit) error {
	if len(steps) > maxSteps {
		return invalidf("these are %d changes, and one edit takes at most %d: make them in parts", len(steps), maxSteps)
	}
	for _, step := range steps {
		if step.Set != nil || step.File != "" || step.Steps != nil || step.Version != "" || step.DryRun || step.NoImpact {
			return invalidf("a step cannot have set, file, steps, version, dry_run or no_impact: those are for the whole edit")
		}
		edited, err := Apply([]byte(e.Text), step, e.options)
		if err != nil {
			return err
		}
		e.Notes = append(e.Notes, edited.Notes...)
		if err := e.load(edited.Source, e.options); err != nil {
			return err
		}
	}
	return nil
}
