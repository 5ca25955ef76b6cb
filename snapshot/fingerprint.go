package snapshot

import (
	"hash/maphash"
	"math"
	"reflect"
	"strings"
	"time"
	"unsafe"

	"github.com/go-unitofwork/unitofwork/mapping"
)

// A Value method may encode the same Go value differently each time: it may
// encrypt with a fresh nonce, or range over a map. A fingerprint tells that
// the Go value is unchanged. It reads unexported fields too, which the usual
// copy and compare libraries drop or refuse.

// noPrint is the fingerprint of a value that cannot be read whole and safely.
// The encoding alone then decides.
const noPrint = 0

// maxPrintDepth ends the walk of a value whose pointers form a cycle.
const maxPrintDepth = 64

var (
	seed         = maphash.MakeSeed()
	locationType = reflect.TypeFor[*time.Location]()
)

func fingerprint(c *mapping.Column, object unsafe.Pointer) uint64 {
	sum, ok := hash(reflect.NewAt(c.Type, c.Addr(object)).Elem(), 0)
	if !ok {
		return noPrint
	}
	return sum
}

func mix(a, b uint64) uint64 { return maphash.Comparable(seed, [2]uint64{a, b}) }

func hash(v reflect.Value, depth int) (sum uint64, ok bool) {
	if depth++; depth > maxPrintDepth {
		return 0, false
	}
	switch kind := v.Kind(); {
	case kind == reflect.Bool:
		return maphash.Comparable(seed, v.Bool()), true
	case v.CanInt():
		return mix(1, uint64(v.Int())), true
	case v.CanUint():
		return mix(1, v.Uint()), true
	case v.CanFloat():
		return mix(1, math.Float64bits(v.Float())), true
	case kind == reflect.String:
		return maphash.String(seed, v.String()), true
	case kind == reflect.Struct:
		return hashStruct(v, depth)
	case kind == reflect.Array:
		return hashEach(v.Len(), v.Index, depth)
	case v.IsZero():
		return mix(0, 0), true
	case v.Type() == locationType: // immutable, and filled in lazily
		return mix(1, uint64(v.Pointer())), true
	case kind == reflect.Pointer || kind == reflect.Interface:
		sum, ok = hash(v.Elem(), depth)
		return mix(sum, maphash.Comparable(seed, v.Elem().Type())), ok
	case kind == reflect.Slice && v.Type().Elem().Kind() == reflect.Uint8:
		return maphash.Bytes(seed, v.Bytes()), true
	case kind == reflect.Slice:
		return hashEach(v.Len(), v.Index, depth)
	case kind == reflect.Map:
		return hashMap(v, depth)
	default:
		return 0, false
	}
}

// hashStruct refuses a struct with a lock or an atomic in it, before reading
// any field: other goroutines may be writing to it.
func hashStruct(v reflect.Value, depth int) (uint64, bool) {
	for i := range v.NumField() {
		t := v.Field(i).Type()
		if t.Kind() == reflect.Pointer {
			t = t.Elem()
		}
		if pkg := t.PkgPath(); pkg == "sync" || strings.HasPrefix(pkg, "sync/") {
			return 0, false
		}
	}
	return hashEach(v.NumField(), v.Field, depth)
}

func hashEach(n int, item func(int) reflect.Value, depth int) (uint64, bool) {
	sum := mix(2, uint64(n))
	for i := range n {
		one, ok := hash(item(i), depth)
		if !ok {
			return 0, false
		}
		sum = mix(sum, one)
	}
	return sum, true
}

func hashMap(v reflect.Value, depth int) (uint64, bool) {
	sum := mix(3, uint64(v.Len()))
	for entry := v.MapRange(); entry.Next(); {
		key, keyOK := hash(entry.Key(), depth)
		value, valueOK := hash(entry.Value(), depth)
		if !keyOK || !valueOK {
			return 0, false
		}
		sum += mix(key, value) // in any order
	}
	return sum, true
}
