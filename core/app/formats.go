package app

// formats lists every kind of file that Open reads.
var formats = []format{
	{name: "tntp", extensions: []string{".tntp"}, options: []string{"trips", "toll_weight", "distance_weight", "assignment"}, open: openTraffic},
}
