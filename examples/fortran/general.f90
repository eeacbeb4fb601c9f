! Problem 71 of Hock and Schittkowski. Its second derivatives are left to the library.
!
!   minimise    x1 x4 (x1 + x2 + x3) + x3
!   subject to  product(x) >= 25,   sum(x**2) = 40,   1 <= x <= 5
module hs71
    use nlpnet
    implicit none
contains
    integer(c_int) function objective(n, x, count, out, data) bind(c)
        integer(c_int64_t), value :: n, count
        real(c_double), intent(in) :: x(n)
        real(c_double), intent(out) :: out(count)
        type(c_ptr), value :: data
        out = x(1)*x(4)*sum(x(:3)) + x(3)
        objective = NLPNET_CONTINUE
    end function

    integer(c_int) function gradient(n, x, count, out, data) bind(c)
        integer(c_int64_t), value :: n, count
        real(c_double), intent(in) :: x(n)
        real(c_double), intent(out) :: out(count)
        type(c_ptr), value :: data
        out = [x(4)*(x(1) + sum(x(:3))), x(1)*x(4), x(1)*x(4) + 1, x(1)*sum(x(:3))]
        gradient = NLPNET_CONTINUE
    end function

    integer(c_int) function rows(n, x, count, out, data) bind(c)
        integer(c_int64_t), value :: n, count
        real(c_double), intent(in) :: x(n)
        real(c_double), intent(out) :: out(count)
        type(c_ptr), value :: data
        out = [product(x), sum(x**2)]
        rows = NLPNET_CONTINUE
    end function

    integer(c_int) function jacobian(n, x, count, out, data) bind(c)
        integer(c_int64_t), value :: n, count
        real(c_double), intent(in) :: x(n)
        real(c_double), intent(out) :: out(count)
        type(c_ptr), value :: data
        out = [product(x)/x, 2*x] ! x is always inside its bounds
        jacobian = NLPNET_CONTINUE
    end function
end module

program general
    use hs71
    implicit none
    type(nlpnet_problem) :: problem
    real(c_double), allocatable :: answer(:)
    integer :: status

    call problem%create(4)
    call problem%set_bounds(spread(1d0, 1, 4), spread(5d0, 1, 4))
    call problem%set_objective(objective, gradient)
    call problem%set_rows([25d0, 40d0], [huge(1d0), 40d0])
    call problem%set_nonlinear_rows(rows)
    call problem%set_jacobian([1, 1, 1, 1, 2, 2, 2, 2], [1, 2, 3, 4, 1, 2, 3, 4], jacobian)
    call problem%set_start([1d0, 5d0, 5d0, 1d0])
    call problem%solve(status)
    call problem%get_reals('objective x multipliers', answer)
    call problem%free()
    if (problem%error /= NLPNET_OK) print '(a)', problem%error_message
    if (status /= NLPNET_OPTIMAL) error stop

    print '(a, f9.5)', 'objective', answer(1)
    print '(a, 4f7.4)', 'x', answer(2:5)
    print '(a, f7.4, f8.4)', 'multipliers', answer(6:7)
end program
