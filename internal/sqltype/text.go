package sqltype

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"github.com/go-unitofwork/unitofwork/mapping"
)

// Collation says which texts a column surely takes for equal. It may take more.
type Collation struct {
	// Pads is set if spaces at the end do not count.
	Pads  bool
	Folds Folding
}

// A Folding is the differences that a collation passes over. Each includes those before it.
type Folding uint8

// The foldings.
const (
	Exact     Folding = iota
	ASCIICase         // the case of ASCII letters
	Case              // the case of Latin, Greek and Cyrillic letters
	Accents           // the marks on Latin letters
)

// A number goes as text, or the engine would compare all the column's texts as numbers.
var texts = codec{
	send: func(t *Type, f Field, v mapping.Value) (mapping.Value, error) {
		switch {
		case t.TakesBlobs && !f.Typed:
		case (f.Holds == IPBytes || f.Holds == MACBytes) && v.Kind == mapping.Bytes:
			return AddressText(f, v)
		case v.Kind == mapping.Bytes:
			v.Kind = mapping.String
		case t.Untyped:
		case v.Kind == mapping.Int || v.Kind == mapping.Uint:
			return text(v.String()), nil
		}
		return v, nil
	},
	keep: func(t *Type, v mapping.Value) mapping.Value {
		if v.Kind == mapping.Float && !t.Untyped {
			return text(strconv.FormatFloat(math.Float64frombits(v.Num), 'f', -1, 64))
		}
		return v
	},
	name: unpadded,
	fits: func(t *Type, v mapping.Value) error {
		if t.Length > 0 && len(v.Text) > t.Length && utf8.RuneCountInString(strings.TrimRight(v.Text, " ")) > t.Length {
			return outOfRange(t)
		}
		return nil
	},
	read: func(t *Type, f Field) Reader {
		if t.Fixed && !f.Opaque && (f.isNumber() || f.Kind == mapping.UUID || f.Kind == mapping.Bool) {
			return func(v mapping.Value) (mapping.Value, error) { return unpadded(t, v), nil }
		}
		return addressReader(f)
	},
}

func unpadded(t *Type, v mapping.Value) mapping.Value {
	if t.Fixed {
		v.Text = strings.TrimRight(v.Text, " ")
	}
	return v
}

// fold gives one form to the texts that c surely takes for equal.
func (c Collation) fold(v mapping.Value) mapping.Value {
	if v.Kind != mapping.String {
		return v
	}
	if c.Pads {
		v.Text = strings.TrimRight(v.Text, " ")
	}
	if c.Folds != Exact && utf8.ValidString(v.Text) {
		v.Text = strings.Map(c.Folds.letter, v.Text)
	}
	return v
}

// letter keeps to the ranges on which the engines' collations agree.
func (f Folding) letter(r rune) rune {
	isLatin := r >= 'À' && r <= 'ž' && r != 'İ'
	switch {
	case r < utf8.RuneSelf:
		return unicode.ToLower(r)
	case f == Accents && isLatin:
		base, _ := utf8.DecodeRuneInString(norm.NFD.String(string(r)))
		return unicode.ToLower(base)
	case f >= Case && (isLatin || r >= 'Α' && r <= 'Ω' || r >= 'Ё' && r <= 'Я' && r != 'Ѝ'):
		return unicode.ToLower(r)
	}
	return r
}

// A number that is a label means that label. Only among labels that are no numbers is it a position.
var enums = codec{
	send: func(t *Type, _ Field, v mapping.Value) (mapping.Value, error) {
		if v.Kind == mapping.Bytes {
			v.Kind = mapping.String
		}
		if t.Labels == nil || !isWhole(v) {
			return v, nil
		}
		for _, label := range t.Labels {
			truth, err := strconv.ParseBool(label)
			if label == v.String() || v.Kind == mapping.Bool && err == nil && truth == (v.Num == 1) {
				return text(label), nil
			}
		}
		if v.Kind == mapping.Bool || slices.ContainsFunc(t.Labels, IsNumeral) {
			return v, noLabel(t)
		}
		return v, nil
	},
	keep: func(t *Type, v mapping.Value) mapping.Value {
		if labels, ok := t.labelsIn(v); ok {
			return text(strings.Join(labels, ","))
		}
		return v
	},
	fits: func(t *Type, v mapping.Value) error {
		if _, ok := t.labelsIn(v); !ok && v.Kind == mapping.String {
			return noLabel(t)
		}
		return nil
	},
}

// labelsIn returns the labels that a text names, in their own spelling and order, unless it has anything else.
func (t *Type) labelsIn(v mapping.Value) (labels []string, ok bool) {
	if v.Kind != mapping.String || t.Labels == nil {
		return nil, false
	}
	parts := []string{v.Text}
	if t.isSet() {
		parts = strings.FieldsFunc(v.Text, func(r rune) bool { return r == ',' })
	}
	for _, label := range t.Labels {
		rest := slices.DeleteFunc(parts, func(part string) bool { return t.fold(text(label)) == t.fold(text(part)) })
		if len(rest) < len(parts) {
			labels = append(labels, label)
		}
		parts = rest
	}
	return labels, len(parts) == 0
}

// Position returns the number by which the engine sorts a label or a set of them, if it goes by one.
func (t *Type) Position(v mapping.Value) (_ mapping.Value, ok bool) {
	if t == nil {
		return v, false
	}
	if v.Kind == mapping.Bytes {
		v.Kind = mapping.String
	}
	labels, ok := t.labelsIn(v)
	var n uint64
	for _, label := range labels {
		if at := slices.Index(t.Labels, label); t.isSet() {
			n |= 1 << at
		} else {
			n = uint64(at) + 1
		}
	}
	v, _ = mapping.ValueOf(n) // an integer always converts
	return v, ok
}

func (t *Type) isSet() bool { return strings.HasPrefix(t.Name, "set") }

func noLabel(t *Type) error {
	return misfit(fmt.Sprintf("the value is no label of %s; change the value", t.Name))
}
