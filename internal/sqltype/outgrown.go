package sqltype

import (
	"math"
	"strconv"
	"strings"

	"github.com/go-unitofwork/unitofwork/mapping"
)

// ErrOutgrown is for stored keys that their columns, as the store knows them, could not hold or tell apart.
var ErrOutgrown error = misfit("its column is no longer as the store learned it; call Inspect")

// Checking returns read with a check that the column would keep each value as it is. Otherwise another row would be found by it.
func (t *Type) Checking(read Reader) Reader {
	if t == nil || t.Untyped || !t.Is(Decimal, Float32, Date, Timestamp) {
		return read
	}
	return func(v mapping.Value) (mapping.Value, error) {
		if t.wouldRound(v) {
			return v, ErrOutgrown
		}
		return read.Read(v)
	}
}

func (t *Type) wouldRound(v mapping.Value) bool {
	switch t.Family {
	case Decimal:
		_, fraction, _ := strings.Cut(v.Text, ".")
		return t.Scale >= 0 && len(strings.TrimRight(fraction, "0")) > t.Scale
	case Float32: // which comes widened, or as its shortest digits
		f, err := strconv.ParseFloat(v.String(), 64)
		shortest, _ := strconv.ParseFloat(strconv.FormatFloat(f, 'g', -1, 32), 64)
		return err == nil && !math.IsNaN(f) && f != float64(float32(f)) && f != shortest
	}
	at, ok := TimeOf(v)
	if t.Family == Date { // a day may start on another whole hour where the clocks go forward, which only a driver's own zone shows
		_, offset := at.Zone()
		return ok && !isMidnight(at) && (offset == 0 || at.Hour() != 1 && at.Hour() != 23)
	}
	return ok && t.Tick != ThreeHundredth && !t.round(at).Equal(at)
}
