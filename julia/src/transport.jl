"""
`transport(sources, targets, costs; reg, options...)` sends the sources, by row, to the targets, by column, at the least
sum of `costs x + reg x (log x - 1)`. An infinite cost bans its pair. The result has the plan as `matrix`.
"""
function transport(sources, targets, costs::AbstractMatrix; reg=0, options...)
    rows, cols = size(costs)
    problem, matrix = Problem(rows * cols), zeros(rows, cols)
    set_options!(problem; options...)
    check(nlpnet_set_table(problem, rows, cols, C_NULL, C_NULL, 0, 0))
    masses, by_rows = (reals("sources", sources, rows), reals("targets", targets, cols)), Matrix{Cdouble}(permutedims(costs))
    plan = similar(by_rows)
    result = run_solve(status -> nlpnet_transport(problem, by_rows, masses..., reg, plan, status), problem)
    return (; result.status, result.success, result.message, result.objective, result.potentials,
            matrix=permutedims!(matrix, plan, (2, 1)))
end
