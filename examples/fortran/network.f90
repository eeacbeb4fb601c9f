! Water from two reservoirs to three towns: the flows that lose the least energy.
program network
    use nlpnet
    implicit none
    integer, parameter :: tail(6) = [1, 1, 2, 2, 3, 4], head(6) = [3, 4, 4, 5, 4, 5]
    type(nlpnet_problem) :: problem
    real(c_double), allocatable :: energy(:), flow(:), potential(:)
    integer :: status, j

    call problem%create(6)
    call problem%set_network(tail, head, supply=[6d0, 4d0, -3d0, -5d0, -2d0])
    call problem%set_bounds([0d0, 0d0, 0d0, 0d0, -1d0, -1d0], [5d0, 5d0, 5d0, 5d0, 1d0, 1d0])
    call problem%add_cost('power', [1d0, 2d0, 1.5d0, 1d0, 4d0, 4d0], spread(3d0, 1, 6))
    call problem%solve(status)
    call problem%get_reals('objective', energy)
    call problem%get_reals('x', flow)
    call problem%get_reals('potentials', potential)
    call problem%free()
    if (problem%error /= NLPNET_OK) print '(a)', problem%error_message
    if (status /= NLPNET_OPTIMAL) error stop

    print '(a, f0.6)', 'objective ', energy
    do j = 1, size(flow)
        print '(a, i0, a, f7.4, a, f8.4)', 'pipe ', j, ': flow ', flow(j), ', drop ', potential(tail(j)) - potential(head(j))
    end do
end program
