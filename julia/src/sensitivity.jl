data_sizes(p::Problem) = (supply=p.nodes, slope=p.variables, lower=p.variables, upper=p.variables, limits=p.rows)
answer_sizes(p::Problem) = (x=p.variables, potentials=p.nodes, multipliers=p.rows, objective=1)

function product(call, problem, given, from, to)
    issubset(keys(given), keys(from)) || throw(ArgumentError("the keywords are $(join(keys(from), ", "))"))
    inputs = [reals(string(name), get(given, name, nothing), count) for (name, count) in pairs(from)]
    outputs = map(zeros, to)
    check(call(problem, 1, inputs..., outputs...))
    return outputs
end

"`jvp(problem; supply, slope, lower, upper, limits)` is how the answer of `solve!(problem; sensitivity=true)` moves."
function jvp(problem::Problem; changes...)
    moved = product(nlpnet_jvp, problem, changes, data_sizes(problem), answer_sizes(problem))
    return (; moved..., objective=only(moved.objective))
end

"`vjp(problem; x, potentials, multipliers, objective)` is the transpose of `jvp`."
vjp(problem::Problem; weights...) = product(nlpnet_vjp, problem, weights, answer_sizes(problem), data_sizes(problem))
