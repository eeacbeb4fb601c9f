package main

const usage = `nlpnet solves nonlinear network problems and sparse nonlinear programs.

Usage:
  nlpnet solve FILE [flags]                 solve the problem in a file
  nlpnet balance TABLE.csv [flags]          balance a table to the totals in its margins
  nlpnet simulate FILE.inp [flags]          run a water network through time; more under Water
  nlpnet rake RECORDS.csv --margins FILE    weight a survey, or a table of many axes, to known totals
  nlpnet MODEL.nl -AMPL [name=value ...]    serve AMPL, Pyomo or JuMP; writes MODEL.sol
  nlpnet --version

Files:
  .csv .tsv   a table of arcs: tail, head and any of lower, upper, linear, law, a, b
                --nodes FILE            a table of nodes: node, supply
                --decimal point|comma   how to read a number such as 1.234
                --gain COLUMN           what an arc brings for each unit it takes
                --breaks COLUMNS --slopes COLUMNS   a piecewise cost
                --least-supply COLUMN --most-supply COLUMN --node-cost COLUMN
                --throughput COLUMN --reference NODE
  .xlsx       the same in a workbook; balance and rake read one too
                --sheet NAME, --nodes-sheet NAME
                --cells B5:H20          the part of a sheet or a CSV file that holds the table
  .min        a DIMACS minimum-cost flow or assignment problem
  .inp        an EPANET water network, at time zero
                --epanet 2.2|2.3        whose reading of pressure units to follow (2.3)
  .tntp       a traffic network; --tol is the relative gap
                --trips FILE            TNTP, or a list or a matrix in a table; by default, the file beside
                --nodes FILE            the nodes' positions; by default, the file beside
                --toll-weight W, --distance-weight W
                --assignment user|system  selfish routes (the default), or the least total cost
  a folder    the same from GMNS: link.csv, node.csv, demand.csv, movement.csv and config.csv.
              With --trips, a .csv or .xlsx file is a table of links: from, to, time, capacity
                --length-unit km|mile|m|ft, --speed-unit km/h|mph|m/s
                --period HOURS          that the trips cover, if capacities are by the hour (1)
                --use NAME              the one of allowed_uses that the trips are (auto)
                --centroids marked|zones  the nodes that no route passes through
  .nl         an AMPL model
  .mps .qps   a linear or quadratic program, which may be gzipped
                --integers relax        solve the relaxation of one with integer variables
  --format F  for any other extension: csv, dimacs, inp, tntp, gmns, links, nl, mps, balance or rake

Water, where IDS is a list with commas:
  nlpnet simulate FILE [--hours H] [--nodes IDS] [--links IDS]
  nlpnet fire-flow FILE --flow Q [--min-pressure P] [--nodes IDS]
  nlpnet closures FILE [--links IDS]
  nlpnet derivatives FILE [--heads IDS] [--flows IDS]
  nlpnet calibrate FILE --measurements TABLE.csv [--pressure-error E] [--flow-error E]
  nlpnet edit FILE --edit 'set_link P7 diameter=300' -o OUT.inp
                    Each of these takes any number of --edit, and writes the network to an OUT.inp.

Balancing:
  --totals margins|none               none is a square table of accounts, whose rows and columns must agree
  --objective entropy|least_squares   entropy gives the answer of RAS and GRAS
  --total-weights W or WR,WC          let the totals give, less as W grows; inf is exact
  --cell-weights FILE                 a table of how firmly each cell keeps to its prior

Raking:
  --margins FILE, --margins-sheet NAME  the totals: some of the records' columns, and a column total
  --weights COLUMN                    the starting weights; by default, 1 each
  --ratio LEAST,MOST                  limits on each new weight over its old one

Output:
  --json            print one JSON object in place of the summary
  -o OUT            write the main table as CSV, such as the flows; - is standard output.
                    A second -o writes the next table, such as the nodes.
                    An OUT that ends in .json gets the JSON object, and one in .xlsx a workbook.
  --verbose         print a line for each iteration

Solver:
  --method M        auto (the default), ptn, simplex, auglag, barrier or ngtn
  --tol T           the bound on the relative residuals (1e-8)
  --max-iter N      the most iterations
  --time-limit S    the most seconds; Ctrl-C also stops a solve and keeps its best point
  --threads N       by default, every core
  --NAME VALUE      any other option, such as --memory-limit 4e9 or --linear-solver direct

The exit status is 0 when the answer is optimal or acceptable, 1 for any other status,
and 2 for bad input.
`
