! Minimise exp(x1) + exp(x2) subject to x1 + 2 x2 = 5 log 2, with no callback and no derivative.
program expressions
    use nlpnet
    implicit none
    integer(c_int64_t), parameter :: one = 1, two = 2, x(2) = [1, 2]
    real(c_double), parameter :: limit(1) = 5 * log(2d0)
    type(nlpnet_problem) :: problem
    integer(c_int64_t) :: power, row
    integer :: status
    real(c_double), allocatable :: objective(:)

    call problem%create(2)
    call problem%set_rows(limit, limit)
    if (nlpnet_record_operation(problem%handle, 'exp'//c_null_char, two, x, c_null_ptr, c_null_ptr, power) /= 0) stop 2
    if (nlpnet_record_sums(problem%handle, one, two, [one, one], x, [1d0, 2d0], row) /= 0) stop 2
    if (nlpnet_set_expressions(problem%handle, two, [power, power + 1], one, [one], [row]) /= 0) stop 2
    call problem%solve(status)
    call problem%get_reals('objective', objective)
    if (status /= NLPNET_OPTIMAL) stop 1
    print '(a, f8.6)', 'the least value is ', objective
    call problem%free()
end program
