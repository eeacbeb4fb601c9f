package traffic

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"nlpnet/core/model"
)

// Zone 2 offers a short cut from 1 to 3, which the first through node forbids. Zone 4 has no road.
const (
	townNetwork = `<FIRST THRU NODE> 5
1 2 1 0 0 0 0 0 0 ;
2 3 1 0 0 0 0 0 0 ;
1 900 1 0 0 0 0 0 0 ;
900 3 1 10 1 0 4 0 0 ;
900 3 1 1 2 0 4 0 50 ;
`
	townTrips = "Origin 1\n 1 : 9; 3 : 5;\n"
)

func write(t *testing.T, namesAndContents ...string) (firstPath string) {
	folder := t.TempDir()
	for pair := range slices.Chunk(namesAndContents, 2) {
		if err := os.WriteFile(filepath.Join(folder, pair[0]), []byte(pair[1]), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return filepath.Join(folder, namesAndContents[0])
}

func TestWeightsAndCentroids(t *testing.T) {
	file, err := Read(write(t, "netherby_net.tntp", townNetwork, "Netherby_TRIPS.tntp", townTrips), "")
	if err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		toll, distance, objective float64
		flows                     []float64
	}{{0, 0, 5, []float64{0, 0, 5, 5, 0}}, {0, 1, 15, []float64{0, 0, 5, 0, 5}}, {1, 1, 55, []float64{0, 0, 5, 5, 0}}} {
		file.TollWeight, file.DistanceWeight = c.toll, c.distance
		result, err := file.Solve(nil)
		if err != nil || result.Status != model.Optimal || !slices.Equal(result.X, c.flows) || result.Objective != c.objective {
			t.Errorf("weights %v and %v: %+v, error %v", c.toll, c.distance, result, err)
		}
	}
	file.TollWeight = -1
	if _, err := file.Solve(nil); err == nil || !strings.Contains(err.Error(), "line 6: the cost at no flow is -47") {
		t.Errorf("with a negative cost, %v", err)
	}
}

func TestUnreachableDemandIsNamed(t *testing.T) {
	file, err := Read(write(t, "a.tntp", townNetwork), write(t, "b", townTrips+"4 : 2;\nOrigin 3\n1 : 1;"))
	if err != nil {
		t.Fatal(err)
	}
	result, err := file.Solve(nil)
	if err != nil || result.Status != model.Infeasible || result.X[2] != 5 ||
		!strings.HasPrefix(result.Message, "3 trips have no route, from 1 to 4, the first of 2 such pairs") {
		t.Errorf("%+v, error %v", result, err)
	}
}

func TestTheOtherFilesAreFoundAndAClosedLinkCarriesNothing(t *testing.T) {
	closed := strings.Replace(townNetwork, "10 1 0", "10 inf 0", 1)
	file, err := Read(write(t, "X_network_2016.tntp", closed, "X_trips_2016.tntp", townTrips, "x_node_2016.tntp", "900 7 8"), "")
	if err != nil {
		t.Fatal(err)
	}
	result, err := file.Solve(nil)
	if err != nil || !slices.Equal(result.X, []float64{0, 0, 5, 0, 5}) || result.TotalCost != 10 || file.Y[3] != 8 || len(file.Warnings) != 1 {
		t.Errorf("%+v, error %v", result, err)
	}
	if p, err := file.Problem(); err != nil || p.FirstThrough != 3 || !slices.Equal(p.Demands, []Demand{{0, 0, 9}, {0, 2, 5}}) {
		t.Errorf("%+v, error %v", p, err)
	}
}

func TestAFaultyNodeFileStopsOnlyWhoeverNamesIt(t *testing.T) {
	network := write(t, "a_net.tntp", townNetwork, "a_trips.tntp", townTrips, "a_node.tntp", "1 2")
	if file, err := Read(network, ""); err != nil || file.X != nil || file.Warnings[0].Kind != "positions" {
		t.Errorf("%+v, error %v", file, err)
	}
	if _, err := (Sources{Network: network, Nodes: filepath.Join(filepath.Dir(network), "a_node.tntp")}).ReadTNTP(); err == nil {
		t.Error("the file was passed over")
	}
}

func TestMissingTripsFileIsNamed(t *testing.T) {
	if _, err := Read(write(t, "a_net.tntp", townNetwork), ""); err == nil || !strings.Contains(err.Error(), "expected a_trips.tntp") {
		t.Errorf("error %v", err)
	}
}
