package graphfile

import (
	"errors"
	"fmt"
	"math/big"
	"regexp"
	"strings"

	"github.com/tacnode/tacnode"
)

// Scale maps weights linearly onto trusts.
type Scale struct {
	low, high *big.Rat
	text      string
}

// NewScale returns the scale on which low is a trust of 0, and high a trust of 1.
func NewScale(low, high string) (*Scale, error) {
	scale := &Scale{low: number(low), high: number(high), text: fmt.Sprintf("[%s, %s]", low, high)}
	if scale.low == nil || scale.high == nil || scale.low.Cmp(scale.high) == 0 {
		return nil, errors.New("a scale is two different numbers, as in [-10, 10]")
	}
	return scale, nil
}

var (
	// The bounds keep a weight such as 1e999999999 from taking all memory.
	decimal   = regexp.MustCompile(`^[-+]?(\d{1,40}\.?\d{0,40}|\.\d{1,40})([eE][-+]?\d{1,2})?$`)
	thousands = regexp.MustCompile(`^[-+]?[1-9]\d{0,2},\d{3}$`)
	spellings = strings.NewReplacer(",", ".", "−", "-")
)

// number reads a decimal exactly, with a point or a comma. It is nil for other text.
func number(text string) *big.Rat {
	text = spellings.Replace(strings.TrimSpace(text))
	if !decimal.MatchString(text) {
		return nil
	}
	value, _ := new(big.Rat).SetString(text)
	return value
}

// trust turns a weight into a trust. If s is nil, the weight must be a trust already, and is never rounded.
func (s *Scale) trust(weight string) (tacnode.Trust, error) {
	value, one := number(weight), big.NewRat(1, 1)
	switch {
	case weight == "":
		return 0, errors.New("the weight is missing")
	case value == nil:
		return 0, fmt.Errorf("the weight %.40q is not a number: if the columns are in another order, give `columns`", weight)
	case s != nil && thousands.MatchString(weight) && s.contains(number(strings.ReplaceAll(weight, ",", ""))):
		return 0, fmt.Errorf("the comma in the weight %s could mark decimals or thousands: write it without one", weight)
	case s != nil && !s.contains(value):
		return 0, fmt.Errorf("the weight %s is outside the scale %s", weight, s.text)
	case s != nil:
		value = s.place(value)
	case value.Sign() < 0 || value.Cmp(one) > 0:
		return 0, fmt.Errorf("the weight %s is outside 0..1: give the weights' range, as in `scale: [-10, 10]`, or `columns` if this is no weight", weight)
	}
	value.Mul(value, big.NewRat(int64(tacnode.FullTrust), 1))
	if s == nil && !value.IsInt() {
		return 0, fmt.Errorf("the weight %s has more than four decimals: `scale: [0, 1]` rounds weights", weight)
	}
	value.Add(value, big.NewRat(1, 2))
	return tacnode.Trust(new(big.Int).Quo(value.Num(), value.Denom()).Uint64()), nil
}

func (s *Scale) place(value *big.Rat) *big.Rat {
	offset := new(big.Rat).Sub(value, s.low)
	return offset.Quo(offset, new(big.Rat).Sub(s.high, s.low))
}

func (s *Scale) contains(value *big.Rat) bool {
	return value.Cmp(s.low)*value.Cmp(s.high) <= 0
}
