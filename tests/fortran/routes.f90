! Routing through module nlpnet. Nodes 1 and 2 reach 4 through 3, over two bridges that cost x**2 and 3 x**2.
program test_routes
    use nlpnet
    implicit none
    type(nlpnet_problem) :: p, closed
    real(c_double) :: trips(3, 3)
    real(c_double), allocatable :: x(:), matrix(:, :)
    integer, allocatable :: arcs(:)
    integer :: status

    trips = 0
    trips(1:2, 3) = [6d0, 2d0]
    call bridges(p)
    call p%add_cost('quadratic', [1d0, 1d0, 1d0, 3d0])
    call p%add_trips(trips)
    call expect_x('the totals', p, [6d0, 2d0, 6d0, 2d0])
    call p%get_class_flows(1, x, origin=2)
    call expect('one origin', near(x, [0d0, 2d0, 1.5d0, 0.5d0]))
    call p%skim(1, matrix)
    call expect('the least costs', near(matrix(:, 3), [24d0, 16d0, 0d0]) .and. matrix(3, 1) > huge(1d0))
    call p%skim(1, matrix, [1d0, 0d0, 8d0, 4d0])
    call expect('the mean lengths', near(matrix(1:2, 3), [8d0, 7d0]))
    call p%select(1, matrix, [4])
    call expect('a selection', near(matrix(:, 3), [1.5d0, 0.5d0, 0d0]))
    call p%find_paths(1, 2, 3, 10)
    call p%get_integers('path_arcs', arcs)
    call p%get_reals('path_flows', x)
    call expect('the routes', all(arcs == [2, 3, 2, 4]) .and. near(x, [1.5d0, 0.5d0]))

    call bridges(closed)
    call closed%add_cost('conical', [1d0, 1d0, 1d0, 50d0], [9d0, 9d0, 9d0, 9d0], [4d0, 4d0, 4d0, 4d0])
    call closed%set_turns([2], [3], [huge(1d0)])
    call closed%add_trips(trips)
    call closed%add_trips(trips/2, weight=2d0, toll=[0d0, 0d0, huge(1d0), 0d0])
    call closed%set_warm_routes(p)
    call expect_x('a ban and a class', closed, [12d0, 4d0, 6d0, 10d0])
    call closed%get_class_flows(2, x)
    call expect('the lorries', near(x, [3d0, 1d0, 0d0, 4d0]))

    call p%add_trips(trips(:, 1:2))
    call expect('a bad shape', p%error_message == 'a row of trips has 2 entries, but needs 3')
    call p%free()
    call closed%free()
contains
    subroutine bridges(problem)
        type(nlpnet_problem), intent(inout) :: problem
        call problem%create(4)
        call problem%set_network([1, 2, 3, 3], [3, 3, 4, 4], [0d0, 0d0, 0d0, 0d0])
        call problem%set_bounds([0d0, 0d0, 0d0, 0d0], [huge(1d0), huge(1d0), huge(1d0), huge(1d0)])
        call problem%set_zones([1, 2, 4], centroids=[1, 2])
    end subroutine

    logical function near(values, answer)
        real(c_double), intent(in) :: values(:), answer(:)
        near = size(values) == size(answer)
        if (near) near = all(abs(values - answer) < 1d-6)
    end function

    subroutine expect_x(what, problem, answer)
        character(*), intent(in) :: what
        type(nlpnet_problem), intent(inout) :: problem
        real(c_double), intent(in) :: answer(:)
        call problem%solve(status)
        call problem%get_reals('x', x)
        call expect(what//problem%error_message, status == NLPNET_OPTIMAL .and. near(x, answer))
    end subroutine

    subroutine expect(what, holds)
        character(*), intent(in) :: what
        logical, intent(in) :: holds
        if (holds) return
        print *, what, ': status ', status, p%error_message
        error stop
    end subroutine
end program
