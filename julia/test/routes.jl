# Nodes 1 and 2 reach 4 through 3, over two bridges.
function bridges()
    problem = Problem(4)
    set_network!(problem, [1, 2, 3, 3], [3, 3, 4, 4], zeros(4))
    set_bounds!(problem, 0, Inf)
    set_zones!(problem, [1, 2, 4]; centroids=1:2)
    return problem
end

@testset "routing" begin
    trips = [0 0 6; 0 0 2; 0 0 0]
    problem = bridges()
    add_cost!(problem, :quadratic, [1, 1, 1, 3])
    add_trips!(problem, trips)
    @test solve!(problem).x ≈ [6, 2, 6, 2]
    @test class_flows(problem; origin=2) ≈ [0, 2, 1.5, 0.5]
    @test skim(problem)[:, 3] ≈ [24, 16, 0]
    @test skim(problem, [1, 0, 8, 4])[1:2, 3] ≈ [8, 7]
    @test select_arcs(problem, [4])[:, 3] ≈ [1.5, 0.5, 0]
    @test first.(paths(problem, 2, 3)) == [[2, 3], [2, 4]]
    @test last.(paths(problem, 2, 3)) ≈ [1.5, 0.5]
    @test isempty(paths(problem, 3, 1))

    closed = bridges()
    add_cost!(closed, :akcelik, [1, 1, 1, 50], 9, 1, 0.4)
    set_turns!(closed, [(2, 3, Inf)])
    add_trips!(closed, trips)
    add_trips!(closed, trips / 2; weight=2, toll=[0, 0, Inf, 0])
    set_warm_routes!(closed, problem)
    @test solve!(closed).x ≈ [12, 4, 6, 10]
    @test class_flows(closed; class=2) ≈ [3, 1, 0, 4]

    set_bounds!(problem, 0, [Inf, Inf, 0, 4])
    @test solve!(problem; again=true).status == :infeasible
    @test only(get_reals(problem, "share")) ≈ 0.5 rtol = 1e-5
    @test_throws DimensionMismatch add_trips!(problem, ones(2, 3))
    @test_throws NlpnetError class_flows(problem; class=2)
end
