! The parts of module nlpnet that the examples leave out. The one argument is a DIMACS file.
module callbacks
    use nlpnet
    implicit none
contains
    ! weight x**2, with the weight in data.
    integer(c_int) function square(count, x, value, slope, curvature, data) bind(c)
        integer(c_int64_t), value :: count
        real(c_double), intent(in) :: x(count)
        real(c_double), intent(out) :: value(count), slope(count), curvature(count)
        type(c_ptr), value :: data
        real(c_double), pointer :: weight
        call c_f_pointer(data, weight)
        value = weight*x**2
        slope = 2*weight*x
        curvature = 2*weight
        square = NLPNET_CONTINUE
    end function

    integer(c_int) function squares(n, x, count, out, data) bind(c)
        integer(c_int64_t), value :: n, count
        real(c_double), intent(in) :: x(n)
        real(c_double), intent(out) :: out(count)
        type(c_ptr), value :: data
        out = sum(x**2)
        squares = NLPNET_CONTINUE
    end function

    integer(c_int) function hessian(n, x, weight, m, row_weights, count, out, data) bind(c)
        integer(c_int64_t), value :: n, m, count
        real(c_double), intent(in) :: x(n), row_weights(m)
        real(c_double), value :: weight
        real(c_double), intent(out) :: out(count)
        type(c_ptr), value :: data
        out = 2*row_weights(1)
        hessian = NLPNET_CONTINUE
    end function

    integer(c_int) function hessian_times(n, x, weight, m, row_weights, v, out, data) bind(c)
        integer(c_int64_t), value :: n, m
        real(c_double), intent(in) :: x(n), row_weights(m), v(n)
        real(c_double), value :: weight
        real(c_double), intent(out) :: out(n)
        type(c_ptr), value :: data
        out = 2*row_weights(1)*v
        hessian_times = NLPNET_CONTINUE
    end function

    integer(c_int) function jacobian_times(n, x, length, v, count, out, data) bind(c)
        integer(c_int64_t), value :: n, length, count
        real(c_double), intent(in) :: x(n), v(length)
        real(c_double), intent(out) :: out(count)
        type(c_ptr), value :: data
        out = 2*dot_product(x, v)
        jacobian_times = NLPNET_CONTINUE
    end function

    integer(c_int) function transpose_times(n, x, length, v, count, out, data) bind(c)
        integer(c_int64_t), value :: n, length, count
        real(c_double), intent(in) :: x(n), v(length)
        real(c_double), intent(out) :: out(count)
        type(c_ptr), value :: data
        out = 2*x*v(1)
        transpose_times = NLPNET_CONTINUE
    end function

    integer(c_int) function halt(iteration, n, x, objective, residuals, step, data) bind(c)
        integer(c_int64_t), value :: iteration, n
        real(c_double), intent(in) :: x(n), residuals(3)
        real(c_double), value :: objective, step
        type(c_ptr), value :: data
        halt = NLPNET_STOP
    end function
end module

program test_module
    use callbacks
    implicit none
    type(nlpnet_problem) :: p
    real(c_double), target :: weight = 2
    integer, allocatable :: weights(:), squared(:), costs(:)
    real(c_double) :: rate
    real(c_double), allocatable :: x(:), flows(:), plan(:, :)
    real(c_double), parameter :: prices(2, 3) = reshape([2d0, 3d0, 5d0, 1d0, huge(1d0), 4d0], [2, 3])
    integer, allocatable :: arcs(:)
    character(:), allocatable :: text
    character(1000) :: path
    integer :: status

    call p%create(2)
    call p%set_network([1, 1], [2, 2], [3d0, -3d0])
    call p%set_bounds([0d0, -huge(1d0)], [4d0, 5d0])
    call p%add_cost('quadratic', [1d0], arcs=[1])
    call p%add_separable(square, .true., [2], c_loc(weight))
    call p%set_option('tol', 1d-10)
    call expect_x('two costs', [2d0, 1d0])

    call p%set_supply([10d0, -10d0])
    call p%solve_again(status)
    call p%get_integers('infeasible_arcs', arcs)
    call p%get_text('status', text)
    call expect('a cut', status == NLPNET_INFEASIBLE .and. sum(arcs) == 3 .and. text//'.' == 'infeasible.')

    call p%set_supply([3d0, -3d0])
    call p%clear_costs()
    call p%add_cost('bpr', [1d0, 9d0], [1d0, 1d0], [1d0, 1d0], [2d0, 2d0])
    call p%set_rows([2d0], [2d0])
    call p%set_linear_rows([1], [2], [1d0])
    call expect_x('a side row', [1d0, 2d0])

    call p%set_supply([1d0, 2d0, 3d0])
    call p%set_option('unknown', 1)
    call p%solve(status)
    call p%get_reals('x', x)
    call expect('the first error', status == -1 .and. size(x) == 0 .and. p%error_message == 'supply has 3 entries, but needs 2')
    p%error = NLPNET_OK
    call p%set_network([1, 0], [2, 2], [3d0, -3d0])
    call expect('a bad index', p%error == NLPNET_ERROR_INPUT .and. index(p%error_message, 'tail[2] is 0') == 1)

    call p%create(2)
    call p%set_network([1, 1], [2, 2], [0d0, 0d0])
    call p%set_gains([0.5d0, 1d0])
    call p%set_supply_range([0d0, -5d0], [huge(1d0), 0d0])
    call p%set_throughput([huge(1d0), 4d0])
    call p%set_reference([1])
    call p%add_piecewise(reshape([3d0], [1, 1]), reshape([1d0, 7d0], [2, 1]), [2])
    call p%add_cost('linear', [1d0], arcs=[1])
    call p%transform_cost(2d0, [1d0])
    call p%add_constant(5d0)
    call p%evaluate_costs([2d0, 4d0], weight)
    call expect('the value of the costs', abs(weight - 17) < 1d-12)
    call p%price_nodes(.true.)
    call p%add_cost('linear', [0d0, 10d0])
    call expect_x('gains, limits and a tariff', [2d0, 3d0])

    call circle()
    call p%set_jacobian([1, 1], [1, 2])
    call p%set_hessian([1, 2], [1, 2], hessian)
    call expect_x('a Hessian', [-1d0, -1d0])
    call p%set_iterate_callback(halt)
    call p%solve(status)
    call expect('a stop', status == NLPNET_INTERRUPTED)

    call circle()
    call p%set_option('method', 'ngtn')
    call p%set_jacobian_products(jacobian_times, transpose_times)
    call p%set_hessian_product(hessian_times)
    call expect_x('products', [-1d0, -1d0])

    call p%create(size(prices))
    call p%transport([30d0, 70d0], [20d0, 50d0, 30d0], prices, plan, status)
    call expect('transport', status == NLPNET_OPTIMAL .and. all(abs(plan - reshape([20, 0, 10, 40, 0, 30], [2, 3])) < 1d-9))
    call p%transport([30d0, 70d0], [20d0, 50d0, 30d0], prices, plan, status, reg=1d0)
    call expect('smooth masses', status == NLPNET_OPTIMAL .and. all(abs(sum(plan, 1) - [20, 50, 30]) < 1d-5))
    call expect('smooth transport', abs(log(plan(1, 1)*plan(2, 2)/(plan(1, 2)*plan(2, 1))) - (5 + 3 - 2 - 1)) < 1d-6)

    call get_command_argument(1, path)
    call p%set_reader_option('format', 'dimacs')
    call p%read(path)
    call p%set_option('method', 'auto')
    call p%solve(status)
    call p%get_reals('x', x)
    call p%get_numbers('arcs', 'flow', flows)
    call expect('a file', status == NLPNET_OPTIMAL .and. size(x) > 0 .and. all(abs(x - flows) <= 0))

    ! x1**2 + 2 x2**2 on two lines that carry 3.
    call p%create(2)
    call p%set_network([1, 1], [2, 2], [3d0, -3d0])
    call p%record_constants([1d0, 2d0], weights)
    call p%record_operation('square', squared, [1, 2])
    call p%record_operation('multiply', costs, weights, squared)
    call p%set_expressions(costs, [integer ::], [integer ::])
    call p%set_option('sensitivity', 'yes')
    call expect_x('expressions', [2d0, 1d0])
    call p%jvp(supply=[1d0, -1d0], x=x, objective=rate)
    call expect('jvp', all(abs(x - [2d0/3, 1d0/3]) < 1d-6) .and. abs(rate - 4) < 1d-6)
    call p%vjp(x=[1d0, 0d0], slope=x)
    call expect('vjp', all(abs(x - [-1d0/6, 1d0/6]) < 1d-6))
    call p%vjp(objective=1d0, slope=x)
    call expect('vjp of the objective', all(abs(x - [2d0, 1d0]) < 1d-6))

    call p%free()
    call p%solve(status)
    call expect('a freed problem', p%error == NLPNET_ERROR_HANDLE)

contains
    subroutine circle()
        call p%create(2)
        call p%add_cost('linear', [1d0, 1d0])
        call p%set_rows([-huge(1d0)], [2d0])
        call p%set_nonlinear_rows(squares)
        call p%set_start([0.5d0, 0d0], [-1d0])
    end subroutine

    subroutine expect_x(what, answer)
        character(*), intent(in) :: what
        real(c_double), intent(in) :: answer(:)
        call p%solve(status)
        call p%get_reals('x', x)
        call expect(what, status == NLPNET_OPTIMAL .or. status == NLPNET_ACCEPTABLE)
        call expect(what, all(abs(x - answer) < 1d-6))
    end subroutine

    subroutine expect(what, holds)
        character(*), intent(in) :: what
        logical, intent(in) :: holds
        if (holds) return
        print *, what, ': status ', status, p%error_message
        error stop
    end subroutine
end program
