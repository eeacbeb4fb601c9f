package table

import (
	"fmt"
	"strings"
	"testing"
)

const surveyRecords = "Our survey\nid,Sex,age,w\n1,f,01,2\n2,M,2,3\n3,m,,4\nTotal,,,9\n"

func readSurvey(records, margins, weights string) (*Survey, error) {
	first, err := parseBytes("r.csv", []byte(records), Source{})
	if err != nil {
		return nil, err
	}
	second, err := parseBytes("m.csv", []byte(margins), Source{})
	if err != nil {
		return nil, err
	}
	return ParseSurvey(first, second, weights)
}

var surveyMargins = map[string]string{
	"sex,age,total\nf,,5\nm,,6\n,1,7\n,2,\n":                        "[{[0] [5 6]} {[1] [7 NaN NaN]}]",
	"variable,level,target\nsex,f,5\nsex,m,6\nage,1,7\nage,2,...\n": "[{[0] [5 6]} {[1] [7 NaN NaN]}]",
	"total,sex,age\n5,f,1\n6,m,2\n20,,\n":                           "[{[0 1] [5 NaN NaN NaN 6 NaN]} {[] [20]}]",
}

func TestEachFormOfMarginsIsRead(t *testing.T) {
	for margins, want := range surveyMargins {
		s, err := readSurvey(surveyRecords, margins, "W")
		if err != nil || fmt.Sprint(s.Margins) != want || fmt.Sprint(s.Weights, s.Levels) != "[2 3 4] [0 1 1 0 1 2]" {
			t.Errorf("%q: %+v, %v", margins, s, err)
		}
	}
}

func TestBadSurveysAreRefused(t *testing.T) {
	for margins, want := range map[string]string{
		"sex,total\nf,5\n":           `r.csv, line 4: sex is "M", which the margins do not list`,
		"sex,total\nf,5\nm,1\nF,2\n": "m.csv, line 4: these levels already have a total",
		"sex,total\nf,5\nm,many\n":   `the total is "many"`,
		"region,total\nnorth,5\n":    `no row is a header with the columns "region", "w"`,
		"sex,people\nf,5\n":          `no row is a header with the column "total"`,
		"sex,total\n,5\n":            "no total is given for a level",
	} {
		if _, err := readSurvey(surveyRecords, margins, "w"); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", margins, err, want)
		}
	}
}

func FuzzSurvey(f *testing.F) {
	for margins := range surveyMargins {
		f.Add(surveyRecords, margins, "w")
	}
	f.Fuzz(func(t *testing.T, records, margins, weights string) {
		s, err := readSurvey(records, margins, weights)
		if err != nil {
			return
		}
		if len(s.Levels) != len(s.Variables)*len(s.Weights) {
			t.Fatalf("%d levels for %d variables and %d records", len(s.Levels), len(s.Variables), len(s.Weights))
		}
		for k, level := range s.Levels {
			if level >= len(s.Labels[k/len(s.Weights)]) {
				t.Errorf("level %d has no label", level)
			}
		}
	})
}
