# What the library hands back as `data`. An objective shares one with its gradient.
mutable struct Callback
    problem::Problem
    f::Any
    derivative::Any
end

function keep(problem, f, derivative=nothing)
    callback = Callback(problem, f, derivative)
    push!(problem.callbacks, callback)
    return pointer_from_objref(callback)
end

wrap(address, count) = address == C_NULL ? Cdouble[] : unsafe_wrap(Array, address, count)

# No exception may pass through the library. A DomainError, as from log(-1), shortens the step.
function guarded(body, data)::Cint
    callback = unsafe_pointer_to_objref(data)::Callback
    reply = attempt(() -> reenable_sigint(() -> body(callback)), callback.problem)
    while attempt(await_turn, callback.problem) != NLPNET_CONTINUE  # another task may throw into a wait
        reply = NLPNET_ABORT
    end
    return reply
end

function attempt(action, problem)
    try
        action()
        return NLPNET_CONTINUE
    catch failure
        failure isa DomainError && return NLPNET_UNDEFINED
        problem.failure = failure
        return NLPNET_ABORT
    end
end

# Running any Julia code gives Ctrl-C its turn, and lets other threads collect garbage.
call_poll(data) = guarded(_ -> GC.safepoint(), data)
call_objective(n, x, count, out, data) = guarded(c -> unsafe_store!(out, c.f(wrap(x, n))), data)
call_derivative(n, x, count, out, data) = guarded(c -> c.derivative(wrap(out, count), wrap(x, n)), data)
call_rows(n, x, count, out, data) = guarded(c -> c.f(wrap(out, count), wrap(x, n)), data)
call_law(n, x, value, slope, curvature, data) =
    guarded(c -> c.f(wrap(value, n), wrap(slope, n), wrap(curvature, n), wrap(x, n)), data)
call_hessian(n, x, weight, m, row_weights, count, out, data) =
    guarded(c -> c.f(wrap(out, count), wrap(x, n), weight, wrap(row_weights, m)), data)

poll_pointer() = @cfunction(call_poll, Cint, (Ptr{Cvoid},))
objective_pointer() = @cfunction(call_objective, Cint, (Int64, Ptr{Cdouble}, Int64, Ptr{Cdouble}, Ptr{Cvoid}))
derivative_pointer() = @cfunction(call_derivative, Cint, (Int64, Ptr{Cdouble}, Int64, Ptr{Cdouble}, Ptr{Cvoid}))
rows_pointer() = @cfunction(call_rows, Cint, (Int64, Ptr{Cdouble}, Int64, Ptr{Cdouble}, Ptr{Cvoid}))
law_pointer() = @cfunction(call_law, Cint, (Int64, Ptr{Cdouble}, Ptr{Cdouble}, Ptr{Cdouble}, Ptr{Cdouble}, Ptr{Cvoid}))
hessian_pointer() =
    @cfunction(call_hessian, Cint, (Int64, Ptr{Cdouble}, Cdouble, Int64, Ptr{Cdouble}, Int64, Ptr{Cdouble}, Ptr{Cvoid}))

"`law!(value, slope, curvature, x)` fills its first three arrays. Unless `has_curvature`, the third is empty."
function add_separable!(problem::Problem, law!; arcs=nothing, has_curvature::Bool=true)
    n = arc_count(problem, arcs)
    check(nlpnet_add_separable(problem, n, indices("arcs", arcs, n), law_pointer(), has_curvature, keep(problem, law!)))
end

"`objective(x)` returns a number, and `gradient!(out, x)` fills `out`."
function set_objective!(problem::Problem, objective, derivative=nothing)
    gradient = derivative === nothing ? C_NULL : derivative_pointer()
    check(nlpnet_set_objective(problem, objective_pointer(), gradient, keep(problem, objective, derivative)))
end

"`rows!(out, x)` fills `out` with the nonlinear part of every row."
set_nonlinear_rows!(problem::Problem, rows!) =
    check(nlpnet_set_nonlinear_rows(problem, rows_pointer(), keep(problem, rows!)))

"`jacobian!(out, x)` fills `out` in the order of the positions."
function set_jacobian!(problem::Problem, rows, cols, jacobian!)
    k = length(rows)
    check(nlpnet_set_jacobian(problem, k, indices("rows", rows, k), indices("cols", cols, k),
                              derivative_pointer(), keep(problem, nothing, jacobian!)))
end

"`hessian!(out, x, weight, row_weights)` fills `out` in the order of the positions."
function set_hessian!(problem::Problem, rows, cols, hessian!)
    k = length(rows)
    check(nlpnet_set_hessian(problem, k, indices("rows", rows, k), indices("cols", cols, k),
                             hessian_pointer(), keep(problem, hessian!)))
end
