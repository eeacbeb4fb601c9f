package memory

import (
	"errors"
	"testing"

	"nlpnet/core/model"
)

func TestWorkBeyondAnyMachineIsRefused(t *testing.T) {
	if _, err := Afford("this", 1<<60); !errors.Is(err, model.ErrMemory) {
		t.Errorf("an exabyte gave %v", err)
	}
	if spare, err := Afford("this", 2*small); err != nil || spare() <= 0 {
		t.Errorf("a few megabytes left nothing, or gave %v", err)
	}
}
