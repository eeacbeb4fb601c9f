"""
nlpnet from Julia, over its C library. Each function here is the function of `nlpnet.h` with the same
name, but indices count from 1, a number stands for a whole array of it, and errors are thrown.
"""
module Nlpnet

export set_zones!, set_turns!, add_trips!, set_warm_routes!, class_flows, skim, select_arcs, paths
export transport
export Problem, NlpnetError, read_problem, set_options!, set_bounds!, set_network!, set_supply!, add_cost!,
       set_supply_range!, set_gains!, set_throughput!, set_reference!, add_piecewise!, add_constant!,
       transform_cost!, price_nodes!, evaluate_costs,
       add_separable!, clear_costs!, set_objective!, set_rows!, set_linear_rows!, set_nonlinear_rows!,
       set_quadratic!,
       set_jacobian!, set_hessian!, set_start!, solve!, get_reals, get_integers, get_text, get_numbers, get_labels,
       record_constants!, record_operation!, record_sums!, set_expressions!, evaluate_nodes, jvp, vjp

library = Sys.iswindows() ? "libnlpnet.dll" : Sys.isapple() ? "libnlpnet.0.dylib" : "libnlpnet.so.0"

function __init__()
    global library = get(ENV, "NLPNET_LIBRARY", library)
end

include("declarations.jl")
include("tasks.jl")
include("problem.jl")
include("callbacks.jl")
include("routes.jl")
include("transport.jl")
include("expressions.jl")
include("sensitivity.jl")

end
