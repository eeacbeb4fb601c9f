"A call that the library refused: its `code` from `nlpnet.h`, and why."
struct NlpnetError <: Exception
    code::Int
    message::String
end

Base.showerror(io::IO, error::NlpnetError) = print(io, "nlpnet: ", error.message)

check(code) = code == NLPNET_OK ? nothing : throw(NlpnetError(code, unsafe_string(nlpnet_last_error())))

"`Problem(variables)` makes a problem. A network has one variable for each arc."
mutable struct Problem
    handle::Ptr{Cvoid}
    variables::Int
    nodes::Int
    rows::Int
    zones::Int
    on_nodes::Bool          # the costs that are added price nodes
    last_count::Int         # the size of the last cost
    callbacks::Vector{Any}  # kept from the collector while the library has their addresses
    failure::Any            # what a callback threw

    function Problem(variables::Integer)
        handle = Ref{Ptr{Cvoid}}(C_NULL)
        check(nlpnet_create(variables, handle))
        problem = finalizer(nlpnet_free, new(handle[], variables, 0, 0, 0, false, 0, Any[], nothing))
        set_options!(problem; index_base=1)
        return problem
    end
end

# ccall then keeps a problem alive for as long as it uses the handle.
Base.unsafe_convert(::Type{Ptr{Cvoid}}, problem::Problem) = problem.handle

# C cannot see that an array is too short, so that is checked here.
function sized(::Type{T}, name, values::AbstractVector, count) where {T}
    length(values) == count || throw(DimensionMismatch("$name has $(length(values)) entries, but needs $count"))
    return convert(Vector{T}, values)
end
sized(::Type{T}, name, value::Real, count) where {T} = fill(T(value), count)
sized(::Type{T}, name, ::Nothing, count) where {T} = Ptr{T}(C_NULL)

reals(name, values, count) = sized(Cdouble, name, values, count)
indices(name, values, count) = sized(Int64, name, values, count)
priced_count(problem) = problem.on_nodes ? problem.nodes : problem.variables

# The size of the cost that is being added, which transform_cost! will need.
arc_count(problem, arcs) = problem.last_count = arcs === nothing ? priced_count(problem) : length(arcs)

"`read_problem(path; reader_options...)` reads any supported file."
function read_problem(path::AbstractString; options...)
    problem = Problem(0)
    for (name, value) in options
        check(nlpnet_set_reader_option(problem, string(name), string(value)))
    end
    check(nlpnet_read(problem, path))
    return problem
end

function set_options!(problem::Problem; options...)
    for (name, value) in options
        check(nlpnet_set_option(problem, string(name), string(value)))
    end
end

function set_bounds!(problem::Problem, lower, upper)
    n = problem.variables
    check(nlpnet_set_bounds(problem, reals("lower", lower, n), reals("upper", upper, n)))
end

function set_network!(problem::Problem, tail, head, supply::AbstractVector)
    n, nodes = problem.variables, length(supply)
    check(nlpnet_set_network(problem, nodes, indices("tail", tail, n), indices("head", head, n),
                             reals("supply", supply, nodes)))
    problem.nodes = nodes
    return nothing
end

set_supply!(problem::Problem, supply) = check(nlpnet_set_supply(problem, reals("supply", supply, problem.nodes)))

function set_supply_range!(problem::Problem, least, most)
    check(nlpnet_set_supply_range(problem, reals("least", least, problem.nodes), reals("most", most, problem.nodes)))
end

set_gains!(problem::Problem, gain) = check(nlpnet_set_gains(problem, reals("gain", gain, problem.variables)))
set_throughput!(problem::Problem, most) = check(nlpnet_set_throughput(problem, reals("most", most, problem.nodes)))

function set_reference!(problem::Problem, nodes)
    check(nlpnet_set_reference(problem, length(nodes), indices("nodes", nodes, length(nodes))))
end

function add_cost!(problem::Problem, law, a, b=nothing, c=nothing, d=nothing; arcs=nothing)
    n = arc_count(problem, arcs)
    check(nlpnet_add_cost(problem, string(law), n, indices("arcs", arcs, n),
                          reals("a", a, n), reals("b", b, n), reals("c", c, n), reals("d", d, n)))
end

# The pieces of n arcs, from a vector for them all or a matrix with a column for each.
by_arc(values::AbstractVector, n) = repeat(values, n)
by_arc(values::AbstractMatrix, n) = vec(values)

function add_piecewise!(problem::Problem, breaks, slopes; arcs=nothing)
    n, pieces = arc_count(problem, arcs), size(slopes, 1)
    check(nlpnet_add_piecewise(problem, n, indices("arcs", arcs, n), pieces,
                               reals("breaks", by_arc(breaks, n), n * (pieces - 1)),
                               reals("slopes", by_arc(slopes, n), n * pieces)))
end

add_constant!(problem::Problem, value) = check(nlpnet_add_constant(problem, value))

function transform_cost!(problem::Problem, weight, target=nothing)
    check(nlpnet_transform_cost(problem, weight, reals("target", target, problem.last_count)))
end

function price_nodes!(problem::Problem, on::Bool)
    check(nlpnet_price_nodes(problem, on))
    problem.on_nodes = on
    return nothing
end

function evaluate_costs(problem::Problem, x)
    value = Ref{Cdouble}(0)
    in_library(() -> check(nlpnet_evaluate_costs(problem, reals("x", x, priced_count(problem)), value)))
    return value[]
end

clear_costs!(problem::Problem) = check(nlpnet_clear_costs(problem))

function set_rows!(problem::Problem, lower::AbstractVector, upper)
    m = length(lower)
    check(nlpnet_set_rows(problem, m, reals("lower", lower, m), reals("upper", upper, m)))
    problem.rows = m
    return nothing
end

function set_linear_rows!(problem::Problem, rows, cols, values)
    k = length(rows)
    check(nlpnet_set_linear_rows(problem, k, indices("rows", rows, k), indices("cols", cols, k),
                                 reals("values", values, k)))
end

function set_quadratic!(problem::Problem, rows, cols, values)
    k = length(rows)
    check(nlpnet_set_quadratic(problem, k, indices("rows", rows, k), indices("cols", cols, k),
                               reals("values", values, k)))
end

function set_start!(problem::Problem, x, multipliers=nothing)
    check(nlpnet_set_start(problem, reals("x", x, problem.variables), reals("multipliers", multipliers, problem.rows)))
end

"""
    solve!(problem; again=false, options...)

Solve, from the last result if `again`, and return the result as a named tuple. The options stay set.
"""
function solve!(problem::Problem; again::Bool=false, options...)
    set_options!(problem; options...)
    return run_solve(status -> again ? nlpnet_solve_again(problem, status) : nlpnet_solve(problem, status), problem)
end

# Makes a call that solves, so that Ctrl-C can end it, and collects the result.
function run_solve(call, problem::Problem)
    status = Ref{Cint}(0)
    poll = Callback(problem, nothing, nothing)
    GC.@preserve poll in_library() do
        check(nlpnet_set_poll_callback(problem, poll_pointer(), pointer_from_objref(poll)))
        problem.failure = nothing
        code = call(status)
        nlpnet_set_poll_callback(problem, C_NULL, C_NULL)
        problem.failure === nothing || throw(problem.failure)
        check(code)
    end
    return (status=Symbol(get_text(problem, "status")), success=status[] in (NLPNET_OPTIMAL, NLPNET_ACCEPTABLE),
            message=get_text(problem, "message"), objective=only(get_reals(problem, "objective")),
            x=get_reals(problem, "x"), potentials=get_reals(problem, "potentials"),
            multipliers=get_reals(problem, "multipliers"), reduced_costs=get_reals(problem, "reduced_costs"))
end

# Asks for the length, and then for the entries.
function entries(::Type{T}, getter, names...) where {T}
    count = Ref{Int64}(0)
    check(getter(names..., 0, Ptr{T}(C_NULL), count))
    out = Vector{T}(undef, count[])
    check(getter(names..., length(out), out, count))
    return out
end

get_reals(problem::Problem, names) = entries(Cdouble, nlpnet_get_reals, problem, names)
get_integers(problem::Problem, names) = entries(Int64, nlpnet_get_integers, problem, names)
get_text(problem::Problem, names) = String(entries(UInt8, nlpnet_get_text, problem, names)[1:end-1])
get_numbers(problem::Problem, table, column) = entries(Cdouble, nlpnet_get_numbers, problem, table, column)

function get_labels(problem::Problem, table, column)
    return String.(split(String(entries(UInt8, nlpnet_get_labels, problem, table, column)), '\0')[1:end-1])
end
