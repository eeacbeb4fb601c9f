# The library must leave Julia standing, whatever its tasks, collector and signals do during a solve.

# The answer is 1:n.
function bowl(on_call, n)
    problem = Problem(n)
    set_objective!(problem, x -> (on_call(); sum(cosh.(x .- (1:n)))), (out, x) -> (out .= sinh.(x .- (1:n))))
    return problem
end

solves_bowl(on_call, n) = isapprox(solve!(bowl(on_call, n)).x, 1:n; atol=1e-5)

@testset "callbacks that yield to other solves" begin
    @test all(fetch, [@async solves_bowl(yield, n) for n in 1:6])
    @test all(fetch, [Threads.@spawn solves_bowl(() -> sleep(0.001), n) for n in 1:8])
end

@testset "callbacks that wait for solves in other tasks" begin
    @test solves_bowl(() -> (@assert fetch(@async solves_bowl(yield, 1))), 2)
    @test all(fetch, [Threads.@spawn solves_bowl(() -> fetch(Threads.@spawn solves_bowl(yield, 1)), n) for n in 1:4])
end

@testset "a callback that collects other problems" begin
    @test solves_bowl(() -> (Problem(3); GC.gc(false)), 2)
end

@testset "Ctrl-C" begin
    Base.exit_on_sigint(false)
    interrupt() = run(`sh -c "sleep 0.2; kill -INT $(getpid())"`; wait=false)

    side = 700
    nodes = reshape(1:side^2, side, side)
    tail, head = [vec(nodes[1:end-1, :]); vec(nodes[:, 1:end-1])], [vec(nodes[2:end, :]); vec(nodes[:, 2:end])]
    problem = Problem(length(tail))
    set_network!(problem, tail, head, [1; zeros(side^2 - 2); -1])
    add_cost!(problem, :power, 1, 2.85)
    set_options!(problem; method=:ptn, linear_solver=:tree, time_limit=0.001)
    @test solve!(problem).status == :time_limit
    set_options!(problem; time_limit=30)
    @test_throws InterruptException (interrupt(); solve!(problem))
    @test_throws NlpnetError get_text(problem, "status")  # the solve did not reach its own end
    @test solves_bowl(yield, 2)
end
