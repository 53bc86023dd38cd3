package policy

import "github.com/tacnode/tacnode"

// Bars applies the deny rules alone. The reason is denied, undecided or granted.
func (p *Policy) Bars(request Request, facts Facts) Verdict {
	d, known := p.begin(request, facts)
	if !known {
		return Verdict{Reason: tacnode.ReasonUndecided}
	}
	switch barred := d.deny(facts); barred.outcome {
	case Holds:
		return barred.verdict(tacnode.ReasonDenied, nil)
	case Unknown:
		return barred.verdict(tacnode.ReasonUndecided, barred.open)
	case NoPath, LowTrust:
	}
	return Verdict{Reason: tacnode.ReasonGranted}
}
