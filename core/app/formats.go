package app

import "nlpnet/core/internal/format/table"

// formats lists every kind of file that Open reads.
var formats = []format{
	{name: "csv", extensions: []string{".csv", ".tsv", ".xlsx"}, options: append([]string{"nodes", "decimal", "sheet", "cells", "nodes_sheet"}, table.Options...), open: openCSV},
	{name: "balance", options: []string{"totals", "objective", "total_weights", "cell_weights", "decimal", "sheet", "cells"}, open: openBalance},
	{name: "rake", options: []string{"margins", "weights", "ratio", "decimal", "sheet", "cells", "margins_sheet"}, open: openRake},
	{name: "dimacs", extensions: []string{".min", ".asn"}, open: openDIMACS},
	{name: "nl", extensions: []string{".nl"}, open: openNL},
	{name: "mps", extensions: []string{".mps", ".qps", ".mps.gz", ".qps.gz"}, options: []string{"integers"}, open: openMPS},
	{name: "inp", extensions: []string{".inp"}, options: []string{"epanet"}, open: openWater},
	{name: "tntp", extensions: []string{".tntp"}, options: trafficOptions, open: openTNTP},
	{name: "gmns", options: linksOptions, open: openLinks},
	{name: "links", options: linksOptions, open: openLinks},
	{name: "trips", options: []string{"decimal", "sheet"}, open: openTrips},
}
