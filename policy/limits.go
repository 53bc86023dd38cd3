package policy

import "github.com/tacnode/tacnode/internal/yamlfile"

// formatVersion is the newest version of policy and expectation files.
const formatVersion = 1

// Limits on a policy. docs/policy.md states them.
const (
	maxFileBytes = 4 << 20
	maxRules     = 20_000
	maxPurposes  = 1024
	maxTypes     = 64
	maxActions   = 32
	maxGroups    = 1024
	maxIDBytes   = 64
	// maxTupleBytes leaves room for two data names of the greatest length.
	maxTupleBytes = 4096
	// A relationship condition counts once for each anchor and type that it stands for.
	maxRuleQueries   = 4096
	maxPolicyQueries = 500_000
)

var fileLimits = yamlfile.Limits{Bytes: maxFileBytes, Values: 300_000, Depth: 40}

// Limits on lint, which may be incomplete but must be quick.
const (
	maxWarnings = 100
	// maxReviewed is how many warnings a status shows.
	maxReviewed = 10
	// maxCompared is how many of the rules that cover its data a rule is compared with.
	maxCompared = 64
	// maxLintSteps bounds all comparisons of conditions in one policy.
	maxLintSteps = 2_000_000
	// maxPurposeLists bounds the combinations that PurposeSets tries under `combine: all`.
	maxPurposeLists = 256
)

// maxWideningSteps bounds the comparison of two names' rules. Past it, a move counts as widening.
const maxWideningSteps = 200_000

// shownDepth is the deepest relationship that peers reveal under their default reach. A deny rule from
// another anchor gets one less, as the step to that anchor counts too.
const shownDepth = 4
