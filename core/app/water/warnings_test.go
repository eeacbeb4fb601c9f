package water

import (
	"fmt"
	"testing"
)

func kinds(warnings []Warning) (listed string) {
	for _, w := range warnings {
		listed += fmt.Sprint(w.Kind, w.IDs)
	}
	return listed
}

func TestWarningsNameWhatIsWrong(t *testing.T) {
	const pumped = "[OPTIONS]\nUNITS CFS\n[JUNCTIONS]\nA 0\n[RESERVOIRS]\nR 0\nS %v\n[PIPES]\nP A S 1 24 100\n[PUMPS]\nU R A %s\n[CURVES]\nc 1 60\nd 1 60\nd 2 40\n"
	const dry = "[JUNCTIONS]\nC 500 %v\n[PIPES]\nZ A C 1 6 100\n"
	for content, want := range map[string]string{
		line("PRV 30", 20): "", line("PRV 10", 20): "", line("PSV 50", 20): "", line("FCV 0.5", 20): "",
		line("PRV 70", 20): "valve_setting[V]", line("PSV 110", 20): "valve_setting[V]", line("FCV 9", 20): "valve_setting[V]",
		line("PRV 70\n[STATUS]\nV OPEN", 20): "",

		fmt.Sprintf(pumped, 50, "HEAD c"): "", fmt.Sprintf(pumped, 50, "HEAD d"): "", fmt.Sprintf(pumped, 900, "POWER 5"): "",
		fmt.Sprintf(pumped, -5, "HEAD c"):                     "pump_off_curve[U]",
		fmt.Sprintf(pumped, 30, "HEAD d"):                     "pump_off_curve[U]",
		fmt.Sprintf(pumped, 50, "HEAD d SPEED 1.2"):           "pump_off_curve[U]",
		fmt.Sprintf(pumped, 90, "HEAD c"):                     "pump_dead_headed[U]",
		fmt.Sprintf(pumped, 90, "HEAD c SPEED 0"):             "",
		fmt.Sprintf(pumped, 9, "POWER 5\n[STATUS]\nP CLOSED"): "pump_dead_headed[U]",
		fmt.Sprintf(branch, 0.9, "[PUMPS]\nU A B POWER 5"):    "pump_dead_headed[U]",

		town + fmt.Sprintf(dry, 0): "", town + fmt.Sprintf(dry, 1): "negative_pressure[C]",
		town + "[STATUS]\nS CLOSED": "cut_off[B]",
		town + "[TIMES]\nDURATION 1\n[OPTIONS]\nQUALITY AGE\n[ENERGY]\nGLOBAL PRICE 1": "passed_over[TIMES]passed_over[ENERGY]passed_over[QUALITY]",
		town + "[RULES]\nRULE a\nIF SYSTEM TIME > 1\nTHEN LINK P STATUS IS OPEN":       "passed_over[a]",
		town + "[RULES]\nRULE a":                 "passed_over[]",
		town + "[OPTIONS]\nQUALITY NONE mg/L":    "",
		town + "[OPTIONS]\nSPECIFIC VISCOSITY 2": "passed_over[OPTIONS]",
	} {
		if got := kinds(solve(t, content, nil).Warnings); got != want {
			t.Errorf("got %q, want %q, for\n%s", got, want, content)
		}
	}
}
