package tacnode

import (
	"cmp"
	"math/big"
	"strconv"
	"strings"
)

// Trust is the trust of one edge, or a threshold, in ten-thousandths: 7000 is 0.7.
type Trust uint16

// FullTrust is a trust of 1.
const FullTrust Trust = 10000

const trustDecimals = 4

// ParseTrust reads a decimal from 0 to 1, with a point or a comma, or a percentage. It never rounds.
func ParseTrust(text string) (Trust, error) {
	number, percent := strings.CutSuffix(strings.TrimSpace(text), "%")
	whole, fraction, _ := strings.Cut(strings.Replace(strings.TrimSpace(number), ",", ".", 1), ".")
	if whole+fraction == "" || !allDigits(whole) || !allDigits(fraction) {
		return 0, invalidf("trust %.40q is not a number from 0 to 1, such as 0.8 or 80%%", text)
	}
	if percent {
		// As a threshold, this slip would let in almost anyone.
		if strings.Trim(whole, "0") == "" && strings.Trim(fraction, "0") != "" {
			return 0, invalidf("trust %.40s is less than one percent: leave out the %% sign or, if that is meant, write 0.00%.40s", text, fraction)
		}
		digits := "00" + whole
		whole, fraction = digits[:len(digits)-2], digits[len(digits)-2:]+fraction
	}
	whole, fraction = strings.TrimLeft(whole, "0"), strings.TrimRight(fraction, "0")
	switch {
	case whole == "1" && fraction == "":
		return FullTrust, nil
	case len(whole) == 2 && fraction == "" && !percent:
		return 0, invalidf("trust %s is more than 1: for %s%%, write 0.%s", whole, whole, strings.TrimRight(whole, "0"))
	case whole != "":
		return 0, invalidf("trust %.40s is more than 1: write a number from 0 to 1, such as 0.8", text)
	case len(fraction) > trustDecimals:
		return 0, invalidf("trust %.40s has more than four decimals: round it yourself", text)
	}
	var trust Trust
	for _, digit := range []byte(fraction + strings.Repeat("0", trustDecimals-len(fraction))) {
		trust = trust*10 + Trust(digit-'0')
	}
	return trust, nil
}

func allDigits(text string) bool { return strings.Trim(text, "0123456789") == "" }

func (t Trust) String() string { return decimal(strconv.Itoa(int(t)), trustDecimals) }

// MarshalJSON writes the trust as a number from 0 to 1.
func (t Trust) MarshalJSON() ([]byte, error) { return []byte(t.String()), nil }

// UnmarshalJSON reads a number from 0 to 1.
func (t *Trust) UnmarshalJSON(text []byte) (err error) {
	*t, err = ParseTrust(string(text))
	return err
}

// TrustMode says how the edges of a path add up to the path's trust.
type TrustMode string

// The trust modes.
const (
	TrustProduct TrustMode = "product"
	TrustMin     TrustMode = "min"
)

// PathTrust is the exact trust of a path. A product of sixteen edges has up to
// 64 decimals, so it is no float. The zero value is a trust of 0.
type PathTrust struct {
	// digits is the shortest decimal, or empty for 0. Between 0 and 1 such
	// decimals sort as text in the order of their values.
	digits string
}

// Along returns the trust of a path with the given edges.
func (m TrustMode) Along(edges ...Trust) PathTrust {
	if m == TrustMin {
		weakest := FullTrust
		for _, edge := range edges {
			weakest = min(weakest, edge)
		}
		return pathTrust(weakest.String())
	}
	product, factor := big.NewInt(1), new(big.Int)
	for _, edge := range edges {
		product.Mul(product, factor.SetUint64(uint64(edge)))
	}
	return pathTrust(decimal(product.String(), trustDecimals*len(edges)))
}

func pathTrust(digits string) PathTrust {
	if digits == "0" {
		return PathTrust{}
	}
	return PathTrust{digits}
}

// Compare returns -1, 0 or 1 as p is less than, equal to or more than other.
func (p PathTrust) Compare(other PathTrust) int { return strings.Compare(p.digits, other.digits) }

// Meets reports whether p is at least the threshold.
func (p PathTrust) Meets(threshold Trust) bool { return p.String() >= threshold.String() }

func (p PathTrust) String() string { return cmp.Or(p.digits, "0") }

// MarshalJSON writes the trust as a number, with all its decimals.
func (p PathTrust) MarshalJSON() ([]byte, error) { return []byte(p.String()), nil }

// UnmarshalJSON reads a plain decimal from 0 to 1.
func (p *PathTrust) UnmarshalJSON(text []byte) error {
	whole, fraction, _ := strings.Cut(string(text), ".")
	fraction = strings.TrimRight(fraction, "0")
	if !allDigits(fraction) || (whole != "0" && whole+fraction != "1") || whole == "" {
		return invalidf("trust %.80q is not a decimal from 0 to 1", text)
	}
	*p = pathTrust(decimal(whole+fraction, len(fraction)))
	return nil
}

// decimal writes digits × 10^-places with no needless zero.
func decimal(digits string, places int) string {
	if missing := places + 1 - len(digits); missing > 0 {
		digits = strings.Repeat("0", missing) + digits
	}
	point := len(digits) - places
	if fraction := strings.TrimRight(digits[point:], "0"); fraction != "" {
		return digits[:point] + "." + fraction
	}
	return digits[:point]
}
