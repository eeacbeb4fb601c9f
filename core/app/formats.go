package app

// formats lists every kind of file that Open reads.
var formats = []format{
	{name: "csv", extensions: []string{".csv", ".tsv"}, options: []string{"nodes", "decimal"}, open: openCSV},
	{name: "balance", options: []string{"totals", "objective", "decimal"}, open: openBalance},
	{name: "dimacs", extensions: []string{".min"}, open: openDIMACS},
	{name: "nl", extensions: []string{".nl"}, open: openNL},
	{name: "inp", extensions: []string{".inp"}, options: []string{"epanet"}, open: openWater},
	{name: "tntp", extensions: []string{".tntp"}, options: []string{"trips", "toll_weight", "distance_weight", "assignment"}, open: openTraffic},
}
