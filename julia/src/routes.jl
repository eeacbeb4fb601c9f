"`set_zones!(problem, zones; centroids)` makes a network a problem of routing, and forgets any earlier trips and turns."
function set_zones!(problem::Problem, zones=1:problem.nodes; centroids=Int[])
    check(nlpnet_set_zones(problem, length(zones), indices("zones", zones, length(zones)),
                           length(centroids), indices("centroids", centroids, length(centroids))))
    problem.zones = length(zones)
    return nothing
end

"`set_turns!(problem, turns)` takes `(arc, next_arc, penalty)` for each. An infinite penalty is a ban."
function set_turns!(problem::Problem, turns)
    check(nlpnet_set_turns(problem, length(turns), Int64[turn[1] for turn in turns], Int64[turn[2] for turn in turns],
                           Cdouble[turn[3] for turn in turns]))
end

"`add_trips!(problem, trips; weight, toll)` adds a class, with `trips[i, j]` from zone `i` to zone `j`. An infinite toll closes an arc to it."
function add_trips!(problem::Problem, trips::AbstractMatrix; weight=1, toll=nothing)
    size(trips) == (problem.zones, problem.zones) ||
        throw(DimensionMismatch("trips has the size $(size(trips)), but there are $(problem.zones) zones"))
    check(nlpnet_add_trips(problem, length(trips), C_NULL, C_NULL, Vector{Cdouble}(vec(permutedims(trips))), weight,
                           reals("toll", toll, problem.variables)))
end

"`set_warm_routes!(problem, earlier)` starts the next solve from the routes of a solved problem, which may be the same one."
set_warm_routes!(problem::Problem, earlier::Problem) = check(nlpnet_set_warm_routes(problem, earlier))

"`class_flows(problem; class, origin)` is a class's flow on each arc, or the part of it that comes from one zone."
function class_flows(problem::Problem; class=1, origin=nothing)
    flows = zeros(problem.variables)
    check(origin === nothing ? nlpnet_get_class_flows(problem, class, flows) :
          nlpnet_get_origin_flows(problem, class, origin, flows))
    return flows
end

"`skim(problem, values; class)` has the least cost from zone to zone, or the mean sum of `values` along the routes in use."
function skim(problem::Problem, values=nothing; class=1)
    matrix = zeros(problem.zones, problem.zones)
    check(nlpnet_skim(problem, class, reals("values", values, problem.variables), matrix))
    return permutedims(matrix)
end

"`select_arcs(problem, arcs; class)` has the trips from zone to zone that use at least one of some arcs."
function select_arcs(problem::Problem, arcs; class=1)
    matrix = zeros(problem.zones, problem.zones)
    check(nlpnet_select(problem, class, length(arcs), indices("arcs", arcs, length(arcs)), matrix))
    return permutedims(matrix)
end

"`paths(problem, origin, destination; class, most)` lists `arcs => flow` for the routes between two zones, the busiest first."
function paths(problem::Problem, origin, destination; class=1, most=1000)
    check(nlpnet_find_paths(problem, class, origin, destination, most))
    arcs, lengths = get_integers(problem, "path_arcs"), get_integers(problem, "path_lengths")
    return [arcs[last-count+1:last] => flow for (last, count, flow) in zip(cumsum(lengths), lengths, get_reals(problem, "path_flows"))]
end
