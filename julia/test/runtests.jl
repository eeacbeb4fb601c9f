using Nlpnet
using Test

function two_lines(load)
    problem = Problem(2)
    set_network!(problem, [1, 1], [2, 2], [load, -load])
    set_bounds!(problem, 0, [4, 5])
    return problem
end

@testset "a network, solved again until it is infeasible" begin
    problem = two_lines(3)
    add_cost!(problem, :quadratic, [1, 2])
    result = solve!(problem; tol=1e-10)
    @test result.status == :optimal
    @test result.x ≈ [2, 1]
    @test result.potentials ≈ [0, -4]
    set_supply!(problem, [10, -10])
    @test solve!(problem; again=true).status == :infeasible
    @test sort(get_integers(problem, "infeasible_arcs")) == [1, 2]
end

@testset "gains, a supply range, a throughput and a tariff" begin
    problem = two_lines(0)
    set_gains!(problem, [0.5, 1])
    set_supply_range!(problem, [0, -5], [Inf, 0])
    set_throughput!(problem, [Inf, 4])
    set_reference!(problem, [1])
    add_piecewise!(problem, [3], [1, 7]; arcs=[2])
    add_cost!(problem, :linear, 1; arcs=[1])
    transform_cost!(problem, 2, 1)
    add_constant!(problem, 5)
    @test evaluate_costs(problem, [2, 4]) ≈ 17
    price_nodes!(problem, true)
    add_cost!(problem, :linear, [0, 10])
    result = solve!(problem)
    @test result.x ≈ [2, 3]
    @test result.objective ≈ -30
    @test get_reals(problem, "supply throughput_prices") ≈ [5, -4, 0, -6] atol = 1e-6
    set_objective!(problem, supply -> 5 * supply[2]^2, (out, supply) -> (out .= [0, 10 * supply[2]]))
    @test solve!(problem).x ≈ [0, 0.9] atol = 1e-6
end

@testset "a law of one's own" begin
    problem = two_lines(3)
    add_cost!(problem, :quadratic, 1; arcs=[1])
    add_separable!(problem, (value, slope, curvature, x) -> (value .= 2 .* x .^ 2; slope .= 4 .* x; curvature .= 4);
                   arcs=[2])
    @test solve!(problem).x ≈ [2, 1] atol = 1e-6
end

@testset "the point of a circle that is furthest down a slope" begin
    problem = Problem(2)
    set_objective!(problem, sum, (out, x) -> fill!(out, 1))
    set_rows!(problem, [-Inf], [2])
    set_nonlinear_rows!(problem, (out, x) -> fill!(out, sum(abs2, x)))
    set_jacobian!(problem, [1, 1], [1, 2], (out, x) -> (out .= 2 .* x))
    set_hessian!(problem, [1, 2], [1, 2], (out, x, weight, row_weights) -> fill!(out, 2 * row_weights[1]))
    set_start!(problem, [0.5, 0])
    result = solve!(problem)
    @test result.x ≈ [-1, -1] atol = 1e-6
    @test result.multipliers ≈ [-0.5] atol = 1e-6
end

@testset "transport" begin
    costs = [2 5 Inf; 3 1 4]
    exact = transport([30, 70], [20, 50, 30], costs)
    @test exact.status == :optimal && exact.objective == 250 && exact.matrix == [20 10 0; 0 40 30]
    smooth = transport([30, 70], [20, 50, 30], costs; reg=0.5, tol=1e-10)
    @test vec(sum(smooth.matrix; dims=1)) ≈ [20, 50, 30] && vec(sum(smooth.matrix; dims=2)) ≈ [30, 70]
    @test smooth.matrix ≈ exp.((smooth.potentials[1:2] .- smooth.potentials[3:5]' .- costs) ./ 0.5)
    @test transport([30, 70], [10, 10, 80], costs).status == :infeasible
    @test_throws DimensionMismatch transport([30, 70], [50, 50], costs)
end

@testset "a file" begin
    problem = read_problem(joinpath(@__DIR__, "..", "..", "examples", "data", "shipping.min"))
    result = solve!(problem)
    @test result.success
    @test get_numbers(problem, "arcs", "flow") == result.x
    @test first(get_labels(problem, "nodes", "node")) == "1"
end

@testset "errors" begin
    problem = two_lines(3)
    @test_throws DimensionMismatch set_supply!(problem, [1, 2, 3])
    @test_throws NlpnetError set_network!(problem, [0, 1], [2, 2], [0, 0])
    @test_throws NlpnetError solve!(problem; method=:unknown)
    set_objective!(problem, x -> throw(KeyError(:mine)))
    @test_throws KeyError solve!(problem)
end

include("routes.jl")
include("host.jl")
