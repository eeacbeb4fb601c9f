package app

// formats lists every kind of file that Open reads.
var formats = []format{}
