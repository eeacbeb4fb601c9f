# Each record_ function returns the range of its new nodes. Variable j is node j.

function recorded(call, count)
    first = Ref{Int64}(0)
    check(call(first))
    return first[]:(first[] + count - 1)
end

record_constants!(problem::Problem, value::Real) = only(record_constants!(problem, [value]))

function record_constants!(problem::Problem, values::AbstractVector)
    k = length(values)
    return recorded(first -> nlpnet_record_constants(problem, k, reals("values", values, k), first), k)
end

function record_operation!(problem::Problem, name, a, b=nothing, c=nothing)
    k = maximum((length(nodes) for nodes in (a, b, c) if nodes isa AbstractVector); init=-1)
    k < 0 && return only(record_operation!(problem, name, [a], b, c))
    operands = indices("a", a, k), indices("b", b, k), indices("c", c, k)
    return recorded(first -> nlpnet_record_operation(problem, string(name), k, operands..., first), k)
end

function record_sums!(problem::Problem, count, sums, nodes, weights=1)
    k = length(nodes)
    matrix = indices("sums", sums, k), indices("nodes", nodes, k), reals("weights", weights, k)
    return recorded(first -> nlpnet_record_sums(problem, count, k, matrix..., first), count)
end

function set_expressions!(problem::Problem, objective, rows=Int[], nodes=Int[])
    count, k = length(objective), length(nodes)
    check(nlpnet_set_expressions(problem, count, indices("objective", objective, count),
                                 k, indices("rows", rows, k), indices("nodes", nodes, k)))
end

function evaluate_nodes(problem::Problem, x, nodes)
    k = length(nodes)
    values = Vector{Cdouble}(undef, k)
    check(nlpnet_evaluate_nodes(problem, reals("x", x, problem.variables), k, indices("nodes", nodes, k),
                                values, C_NULL, C_NULL))
    return values
end
