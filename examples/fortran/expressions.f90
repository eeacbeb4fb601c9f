! Minimise exp(x1) + exp(x2) subject to x1 + 2 x2 = 5 log 2, with no callback and no derivative.
program expressions
    use nlpnet
    implicit none
    integer, parameter :: x(2) = [1, 2]
    real(c_double), parameter :: limit(1) = 5 * log(2d0)
    type(nlpnet_problem) :: problem
    integer, allocatable :: powers(:), row(:)
    integer :: status
    real(c_double), allocatable :: objective(:)

    call problem%create(2)
    call problem%set_rows(limit, limit)
    call problem%record_operation('exp', powers, x)
    call problem%record_sums([1, 1], x, [1d0, 2d0], row)
    call problem%set_expressions(powers, [1], row)
    call problem%solve(status)
    call problem%get_reals('objective', objective)
    if (status /= NLPNET_OPTIMAL) stop 1
    print '(a, f8.6)', 'the least value is ', objective
    call problem%free()
end program
