! nlpnet for Fortran 2008. Compile this file with your program; docs/fortran-julia.md is its manual.
!
! Each procedure of nlpnet_problem is the function of nlpnet.h with the same name, but indices count
! from 1, arrays carry their own lengths, and what may be NULL there is optional here.
!
! SPDX-License-Identifier: MIT
include 'nlpnet_c.f90'

module nlpnet
    use, intrinsic :: iso_c_binding
    use nlpnet_c
    implicit none
    private :: long, note, fits, reals_at, output_at, operand_at, indices_at, unlimited, callback_data, terminated, copy_text

    integer, parameter :: long = c_int64_t

    ! The first call that fails sets error and error_message. Later calls do nothing, so one check
    ! after solve is enough, until error is set to NLPNET_OK again.
    type :: nlpnet_problem
        type(c_ptr) :: handle = c_null_ptr
        integer :: error = NLPNET_OK
        character(:), allocatable :: error_message
        integer, private :: variables = 0, nodes = 0, rows = 0, zones = 0, last_count = 0
        logical, private :: on_nodes = .false.
    contains
        procedure :: create, set_bounds, set_network, set_supply, add_cost, add_separable, clear_costs
        procedure :: set_supply_range, set_gains, set_throughput, set_reference, add_piecewise, add_constant
        procedure :: transform_cost, price_nodes, evaluate_costs
        procedure :: set_objective, set_rows, set_linear_rows, set_nonlinear_rows, set_jacobian, set_hessian
        procedure :: set_quadratic, set_jacobian_products, set_hessian_product, set_start, set_iterate_callback
        procedure :: set_reader_option, solve, solve_again, get_reals, get_integers, get_text, get_numbers
        procedure :: transport
        procedure :: jvp, vjp, record_constants, record_operation, record_sums, set_expressions
        procedure :: set_zones, set_turns, add_trips, set_warm_routes, get_class_flows, skim, find_paths
        procedure :: read => read_file, free => free_problem, select => select_arcs
        procedure, private :: set_text, set_real, set_integer
        generic :: set_option => set_text, set_real, set_integer
    end type

    private :: create, set_bounds, set_network, set_supply, add_cost, add_separable, clear_costs
    private :: set_supply_range, set_gains, set_throughput, set_reference, add_piecewise, add_constant
    private :: transform_cost, price_nodes, evaluate_costs
    private :: set_objective, set_rows, set_linear_rows, set_nonlinear_rows, set_jacobian, set_hessian
    private :: set_quadratic, set_jacobian_products, set_hessian_product, set_start, set_iterate_callback
    private :: set_reader_option, solve, solve_again, get_reals, get_integers, get_text, get_numbers
    private :: transport
    private :: jvp, vjp, record_constants, record_operation, record_sums, set_expressions
    private :: set_zones, set_turns, add_trips, set_warm_routes, get_class_flows, skim, find_paths, select_arcs
    private :: read_file, free_problem, set_text, set_real, set_integer

contains

    subroutine create(self, variables)
        class(nlpnet_problem), intent(inout) :: self
        integer, intent(in) :: variables
        call self%free()
        self%error = NLPNET_OK
        self%error_message = ''
        self%variables = variables
        self%nodes = 0
        self%rows = 0
        self%zones = 0
        self%on_nodes = .false.
        call note(self, nlpnet_create(int(variables, long), self%handle))
        call self%set_option('index_base', 1)
    end subroutine

    subroutine free_problem(self)
        class(nlpnet_problem), intent(inout) :: self
        integer(c_int) :: code
        if (.not. c_associated(self%handle)) return
        code = nlpnet_free(self%handle)
        if (code /= NLPNET_ERROR_BUSY) self%handle = c_null_ptr
        call note(self, code)
    end subroutine

    subroutine set_text(self, name, value)
        class(nlpnet_problem), intent(inout) :: self
        character(*), intent(in) :: name, value
        if (self%error == NLPNET_OK) call note(self, nlpnet_set_option(self%handle, terminated(name), terminated(value)))
    end subroutine

    subroutine set_real(self, name, value)
        class(nlpnet_problem), intent(inout) :: self
        character(*), intent(in) :: name
        real(c_double), intent(in) :: value
        if (self%error == NLPNET_OK) call note(self, nlpnet_set_number(self%handle, terminated(name), value))
    end subroutine

    subroutine set_integer(self, name, value)
        class(nlpnet_problem), intent(inout) :: self
        character(*), intent(in) :: name
        integer, intent(in) :: value
        call self%set_option(name, real(value, c_double))
    end subroutine

    subroutine set_bounds(self, lower, upper)
        class(nlpnet_problem), intent(inout) :: self
        real(c_double), intent(in) :: lower(:), upper(:)
        call fits(self, 'lower', size(lower), self%variables)
        call fits(self, 'upper', size(upper), self%variables)
        if (self%error == NLPNET_OK) call note(self, nlpnet_set_bounds(self%handle, unlimited(lower), unlimited(upper)))
    end subroutine

    subroutine set_network(self, tail, head, supply)
        class(nlpnet_problem), intent(inout) :: self
        integer, intent(in) :: tail(:), head(:)
        real(c_double), intent(in) :: supply(:)
        call fits(self, 'tail', size(tail), self%variables)
        call fits(self, 'head', size(head), self%variables)
        if (self%error /= NLPNET_OK) return
        call note(self, nlpnet_set_network(self%handle, size(supply, kind=long), int(tail, long), int(head, long), supply))
        if (self%error == NLPNET_OK) self%nodes = size(supply)
    end subroutine

    subroutine set_supply(self, supply)
        class(nlpnet_problem), intent(inout) :: self
        real(c_double), intent(in) :: supply(:)
        call fits(self, 'supply', size(supply), self%nodes)
        if (self%error == NLPNET_OK) call note(self, nlpnet_set_supply(self%handle, supply))
    end subroutine

    subroutine set_supply_range(self, least, most)
        class(nlpnet_problem), intent(inout) :: self
        real(c_double), intent(in) :: least(:), most(:)
        call fits(self, 'least', size(least), self%nodes)
        call fits(self, 'most', size(most), self%nodes)
        if (self%error == NLPNET_OK) call note(self, nlpnet_set_supply_range(self%handle, unlimited(least), unlimited(most)))
    end subroutine

    subroutine set_gains(self, gain)
        class(nlpnet_problem), intent(inout) :: self
        real(c_double), intent(in), optional :: gain(:)
        real(c_double), allocatable, target :: copy(:)
        type(c_ptr) :: at
        call reals_at(self, 'gain', gain, self%variables, copy, at)
        if (self%error == NLPNET_OK) call note(self, nlpnet_set_gains(self%handle, at))
    end subroutine

    subroutine set_throughput(self, most)
        class(nlpnet_problem), intent(inout) :: self
        real(c_double), intent(in), optional :: most(:)
        real(c_double), allocatable, target :: copy(:)
        type(c_ptr) :: at
        call reals_at(self, 'most', most, self%nodes, copy, at)
        if (allocated(copy)) copy(:) = unlimited(copy)
        if (self%error == NLPNET_OK) call note(self, nlpnet_set_throughput(self%handle, at))
    end subroutine

    subroutine set_reference(self, nodes)
        class(nlpnet_problem), intent(inout) :: self
        integer, intent(in) :: nodes(:)
        if (self%error == NLPNET_OK) call note(self, nlpnet_set_reference(self%handle, size(nodes, kind=long), int(nodes, long)))
    end subroutine

    subroutine add_cost(self, law, a, b, c, d, arcs)
        class(nlpnet_problem), intent(inout) :: self
        character(*), intent(in) :: law
        real(c_double), intent(in) :: a(:)
        real(c_double), intent(in), optional :: b(:), c(:), d(:)
        integer, intent(in), optional :: arcs(:)
        real(c_double), allocatable, target :: b_copy(:), c_copy(:), d_copy(:)
        integer(long), allocatable, target :: arcs_copy(:)
        type(c_ptr) :: at(4)
        integer :: count
        call indices_at(self, arcs, arcs_copy, count, at(1))
        call fits(self, 'a', size(a), count)
        call reals_at(self, 'b', b, count, b_copy, at(2))
        call reals_at(self, 'c', c, count, c_copy, at(3))
        call reals_at(self, 'd', d, count, d_copy, at(4))
        if (self%error /= NLPNET_OK) return
        call note(self, nlpnet_add_cost(self%handle, terminated(law), int(count, long), at(1), a, at(2), at(3), at(4)))
    end subroutine

    subroutine add_separable(self, law, has_curvature, arcs, data)
        class(nlpnet_problem), intent(inout) :: self
        procedure(nlpnet_law) :: law
        logical, intent(in) :: has_curvature
        integer, intent(in), optional :: arcs(:)
        type(c_ptr), intent(in), optional :: data
        integer(long), allocatable, target :: arcs_copy(:)
        type(c_ptr) :: at
        integer :: count
        if (self%error /= NLPNET_OK) return
        call indices_at(self, arcs, arcs_copy, count, at)
        call note(self, nlpnet_add_separable(self%handle, int(count, long), at, c_funloc(law), &
                                             merge(1_c_int, 0_c_int, has_curvature), callback_data(data)))
    end subroutine

    ! breaks and slopes have a column for each arc.
    subroutine add_piecewise(self, breaks, slopes, arcs)
        class(nlpnet_problem), intent(inout) :: self
        real(c_double), intent(in) :: breaks(:, :), slopes(:, :)
        integer, intent(in), optional :: arcs(:)
        integer(long), allocatable, target :: arcs_copy(:)
        type(c_ptr) :: at
        integer :: count
        call indices_at(self, arcs, arcs_copy, count, at)
        call fits(self, 'a row of slopes', size(slopes, 2), count)
        call fits(self, 'a row of breaks', size(breaks, 2), count)
        call fits(self, 'a column of slopes', size(slopes, 1), size(breaks, 1) + 1)
        if (self%error /= NLPNET_OK) return
        call note(self, nlpnet_add_piecewise(self%handle, int(count, long), at, size(slopes, 1, long), unlimited(breaks), slopes))
    end subroutine

    subroutine add_constant(self, value)
        class(nlpnet_problem), intent(inout) :: self
        real(c_double), intent(in) :: value
        if (self%error == NLPNET_OK) call note(self, nlpnet_add_constant(self%handle, value))
    end subroutine

    subroutine transform_cost(self, weight, target)
        class(nlpnet_problem), intent(inout) :: self
        real(c_double), intent(in) :: weight
        real(c_double), intent(in), optional :: target(:)
        real(c_double), allocatable, target :: copy(:)
        type(c_ptr) :: at
        call reals_at(self, 'target', target, self%last_count, copy, at)
        if (self%error == NLPNET_OK) call note(self, nlpnet_transform_cost(self%handle, weight, at))
    end subroutine

    subroutine price_nodes(self, on)
        class(nlpnet_problem), intent(inout) :: self
        logical, intent(in) :: on
        if (self%error == NLPNET_OK) call note(self, nlpnet_price_nodes(self%handle, merge(1_c_int, 0_c_int, on)))
        if (self%error == NLPNET_OK) self%on_nodes = on
    end subroutine

    subroutine evaluate_costs(self, x, value)
        class(nlpnet_problem), intent(inout) :: self
        real(c_double), intent(in) :: x(:)
        real(c_double), intent(out) :: value
        value = 0
        call fits(self, 'x', size(x), merge(self%nodes, self%variables, self%on_nodes))
        if (self%error == NLPNET_OK) call note(self, nlpnet_evaluate_costs(self%handle, x, value))
    end subroutine

    subroutine clear_costs(self)
        class(nlpnet_problem), intent(inout) :: self
        if (self%error == NLPNET_OK) call note(self, nlpnet_clear_costs(self%handle))
    end subroutine

    subroutine set_objective(self, objective, gradient, data)
        class(nlpnet_problem), intent(inout) :: self
        procedure(nlpnet_function) :: objective
        procedure(nlpnet_function), optional :: gradient
        type(c_ptr), intent(in), optional :: data
        type(c_funptr) :: derivative
        if (self%error /= NLPNET_OK) return
        derivative = c_null_funptr
        if (present(gradient)) derivative = c_funloc(gradient)
        call note(self, nlpnet_set_objective(self%handle, c_funloc(objective), derivative, callback_data(data)))
    end subroutine

    subroutine set_rows(self, lower, upper)
        class(nlpnet_problem), intent(inout) :: self
        real(c_double), intent(in) :: lower(:), upper(:)
        call fits(self, 'upper', size(upper), size(lower))
        if (self%error /= NLPNET_OK) return
        call note(self, nlpnet_set_rows(self%handle, size(lower, kind=long), unlimited(lower), unlimited(upper)))
        if (self%error == NLPNET_OK) self%rows = size(lower)
    end subroutine

    subroutine set_linear_rows(self, rows, cols, values)
        class(nlpnet_problem), intent(inout) :: self
        integer, intent(in) :: rows(:), cols(:)
        real(c_double), intent(in) :: values(:)
        call fits(self, 'cols', size(cols), size(rows))
        call fits(self, 'values', size(values), size(rows))
        if (self%error /= NLPNET_OK) return
        call note(self, nlpnet_set_linear_rows(self%handle, size(rows, kind=long), int(rows, long), int(cols, long), values))
    end subroutine

    subroutine set_quadratic(self, rows, cols, values)
        class(nlpnet_problem), intent(inout) :: self
        integer, intent(in) :: rows(:), cols(:)
        real(c_double), intent(in) :: values(:)
        call fits(self, 'cols', size(cols), size(rows))
        call fits(self, 'values', size(values), size(rows))
        if (self%error /= NLPNET_OK) return
        call note(self, nlpnet_set_quadratic(self%handle, size(rows, kind=long), int(rows, long), int(cols, long), values))
    end subroutine

    subroutine set_nonlinear_rows(self, function, data)
        class(nlpnet_problem), intent(inout) :: self
        procedure(nlpnet_function) :: function
        type(c_ptr), intent(in), optional :: data
        if (self%error /= NLPNET_OK) return
        call note(self, nlpnet_set_nonlinear_rows(self%handle, c_funloc(function), callback_data(data)))
    end subroutine

    subroutine set_jacobian(self, rows, cols, jacobian, data)
        class(nlpnet_problem), intent(inout) :: self
        integer, intent(in) :: rows(:), cols(:)
        procedure(nlpnet_function), optional :: jacobian
        type(c_ptr), intent(in), optional :: data
        type(c_funptr) :: derivative
        call fits(self, 'cols', size(cols), size(rows))
        if (self%error /= NLPNET_OK) return
        derivative = c_null_funptr
        if (present(jacobian)) derivative = c_funloc(jacobian)
        call note(self, nlpnet_set_jacobian(self%handle, size(rows, kind=long), int(rows, long), int(cols, long), &
                                            derivative, callback_data(data)))
    end subroutine

    subroutine set_hessian(self, rows, cols, hessian, data)
        class(nlpnet_problem), intent(inout) :: self
        integer, intent(in) :: rows(:), cols(:)
        procedure(nlpnet_hessian), optional :: hessian
        type(c_ptr), intent(in), optional :: data
        type(c_funptr) :: derivative
        call fits(self, 'cols', size(cols), size(rows))
        if (self%error /= NLPNET_OK) return
        derivative = c_null_funptr
        if (present(hessian)) derivative = c_funloc(hessian)
        call note(self, nlpnet_set_hessian(self%handle, size(rows, kind=long), int(rows, long), int(cols, long), &
                                           derivative, callback_data(data)))
    end subroutine

    subroutine set_jacobian_products(self, product, transpose, data)
        class(nlpnet_problem), intent(inout) :: self
        procedure(nlpnet_product) :: product, transpose
        type(c_ptr), intent(in), optional :: data
        if (self%error /= NLPNET_OK) return
        call note(self, nlpnet_set_jacobian_products(self%handle, c_funloc(product), c_funloc(transpose), callback_data(data)))
    end subroutine

    subroutine set_hessian_product(self, product, data)
        class(nlpnet_problem), intent(inout) :: self
        procedure(nlpnet_hessian_product) :: product
        type(c_ptr), intent(in), optional :: data
        if (self%error /= NLPNET_OK) return
        call note(self, nlpnet_set_hessian_product(self%handle, c_funloc(product), callback_data(data)))
    end subroutine

    subroutine set_start(self, x, multipliers)
        class(nlpnet_problem), intent(inout) :: self
        real(c_double), intent(in), optional :: x(:), multipliers(:)
        real(c_double), allocatable, target :: x_copy(:), multipliers_copy(:)
        type(c_ptr) :: at(2)
        call reals_at(self, 'x', x, self%variables, x_copy, at(1))
        call reals_at(self, 'multipliers', multipliers, self%rows, multipliers_copy, at(2))
        if (self%error == NLPNET_OK) call note(self, nlpnet_set_start(self%handle, at(1), at(2)))
    end subroutine

    subroutine set_iterate_callback(self, callback, data)
        class(nlpnet_problem), intent(inout) :: self
        procedure(nlpnet_iterate) :: callback
        type(c_ptr), intent(in), optional :: data
        if (self%error /= NLPNET_OK) return
        call note(self, nlpnet_set_iterate_callback(self%handle, c_funloc(callback), callback_data(data)))
    end subroutine

    subroutine set_reader_option(self, name, value)
        class(nlpnet_problem), intent(inout) :: self
        character(*), intent(in) :: name, value
        if (self%error /= NLPNET_OK) return
        call note(self, nlpnet_set_reader_option(self%handle, terminated(name), terminated(value)))
    end subroutine

    subroutine read_file(self, path)
        class(nlpnet_problem), intent(inout) :: self
        character(*), intent(in) :: path
        if (self%error == NLPNET_OK) call note(self, nlpnet_read(self%handle, terminated(path)))
    end subroutine

    ! status is -1 after an error. Recursive, because a callback may solve another problem.
    recursive subroutine solve(self, status)
        class(nlpnet_problem), intent(inout) :: self
        integer(c_int), intent(out) :: status
        status = -1
        if (self%error == NLPNET_OK) call note(self, nlpnet_solve(self%handle, status))
    end subroutine

    recursive subroutine solve_again(self, status)
        class(nlpnet_problem), intent(inout) :: self
        integer(c_int), intent(out) :: status
        status = -1
        if (self%error == NLPNET_OK) call note(self, nlpnet_solve_again(self%handle, status))
    end subroutine

    ! Sends the sources, by row, to the targets, by column. The problem has a variable for each cost.
    recursive subroutine transport(self, sources, targets, costs, plan, status, reg)
        class(nlpnet_problem), intent(inout) :: self
        real(c_double), intent(in) :: sources(:), targets(:), costs(:, :)
        real(c_double), allocatable, intent(out) :: plan(:, :)
        integer(c_int), intent(out) :: status
        real(c_double), intent(in), optional :: reg
        real(c_double), allocatable :: costs_by_rows(:, :), plan_by_rows(:, :)
        real(c_double) :: smoothing
        status = -1
        smoothing = 0
        if (present(reg)) smoothing = reg
        allocate (plan_by_rows(size(costs, 2), size(costs, 1)), source=0d0)
        call fits(self, 'sources', size(sources), size(costs, 1))
        call fits(self, 'targets', size(targets), size(costs, 2))
        if (self%error == NLPNET_OK) call note(self, nlpnet_set_table(self%handle, size(sources, kind=long), &
                                                                      size(targets, kind=long), c_null_ptr, c_null_ptr, 0, 0))
        allocate (costs_by_rows, mold=plan_by_rows)
        costs_by_rows(:, :) = unlimited(transpose(costs))
        if (self%error == NLPNET_OK) call note(self, nlpnet_transport(self%handle, costs_by_rows, sources, targets, &
                                                                      smoothing, plan_by_rows, status))
        plan = transpose(plan_by_rows)
    end subroutine

    ! The four that follow give nothing after an error. Each asks first with no room, to learn the length.

    ! One direction. The inputs come first, and each of them and of the outputs is optional.
    subroutine jvp(self, supply, slope, lower, upper, limits, x, potentials, multipliers, objective)
        class(nlpnet_problem), intent(inout) :: self
        real(c_double), intent(in), optional :: supply(:), slope(:), lower(:), upper(:), limits(:)
        real(c_double), allocatable, target, intent(out), optional :: x(:), potentials(:), multipliers(:)
        real(c_double), target, intent(out), optional :: objective
        real(c_double), allocatable, target :: a(:), b(:), c(:), d(:), e(:)
        type(c_ptr) :: at(9)
        call reals_at(self, 'supply', supply, self%nodes, a, at(1))
        call reals_at(self, 'slope', slope, self%variables, b, at(2))
        call reals_at(self, 'lower', lower, self%variables, c, at(3))
        call reals_at(self, 'upper', upper, self%variables, d, at(4))
        call reals_at(self, 'limits', limits, self%rows, e, at(5))
        at(6:9) = [output_at(x, self%variables), output_at(potentials, self%nodes), output_at(multipliers, self%rows), c_null_ptr]
        if (present(objective)) at(9) = c_loc(objective)
        if (self%error /= NLPNET_OK) return
        call note(self, nlpnet_jvp(self%handle, 1_long, at(1), at(2), at(3), at(4), at(5), at(6), at(7), at(8), at(9)))
    end subroutine

    subroutine vjp(self, x, potentials, multipliers, objective, supply, slope, lower, upper, limits)
        class(nlpnet_problem), intent(inout) :: self
        real(c_double), intent(in), optional :: x(:), potentials(:), multipliers(:)
        real(c_double), target, intent(in), optional :: objective
        real(c_double), allocatable, target, intent(out), optional :: supply(:), slope(:), lower(:), upper(:), limits(:)
        real(c_double), allocatable, target :: a(:), b(:), c(:)
        type(c_ptr) :: at(9)
        call reals_at(self, 'x', x, self%variables, a, at(1))
        call reals_at(self, 'potentials', potentials, self%nodes, b, at(2))
        call reals_at(self, 'multipliers', multipliers, self%rows, c, at(3))
        at(4:9) = [c_null_ptr, output_at(supply, self%nodes), output_at(slope, self%variables), &
                   output_at(lower, self%variables), output_at(upper, self%variables), output_at(limits, self%rows)]
        if (present(objective)) at(4) = c_loc(objective)
        if (self%error /= NLPNET_OK) return
        call note(self, nlpnet_vjp(self%handle, 1_long, at(1), at(2), at(3), at(4), at(5), at(6), at(7), at(8), at(9)))
    end subroutine

    ! Each record procedure lists the nodes that it has made.
    subroutine record_constants(self, values, made)
        class(nlpnet_problem), intent(inout) :: self
        real(c_double), intent(in) :: values(:)
        integer, allocatable, intent(out) :: made(:)
        integer(long) :: first
        integer :: k
        first = 0
        if (self%error == NLPNET_OK) call note(self, nlpnet_record_constants(self%handle, size(values, kind=long), values, first))
        made = [(int(first) + k - 1, k=1, size(values))]
    end subroutine

    subroutine record_operation(self, name, made, a, b, c)
        class(nlpnet_problem), intent(inout) :: self
        character(*), intent(in) :: name
        integer, allocatable, intent(out) :: made(:)
        integer, intent(in) :: a(:)
        integer, intent(in), optional :: b(:), c(:)
        integer(long), allocatable, target :: second(:), third(:)
        type(c_ptr) :: at(2)
        integer(long) :: first
        integer :: k
        first = 0
        call operand_at(self, 'b', b, size(a), second, at(1))
        call operand_at(self, 'c', c, size(a), third, at(2))
        if (self%error == NLPNET_OK) call note(self, nlpnet_record_operation(self%handle, terminated(name), size(a, kind=long), &
                                                                             int(a, long), at(1), at(2), first))
        made = [(int(first) + k - 1, k=1, size(a))]
    end subroutine

    ! It makes as many sums as the largest entry of sums.
    subroutine record_sums(self, sums, nodes, weights, made)
        class(nlpnet_problem), intent(inout) :: self
        integer, intent(in) :: sums(:), nodes(:)
        real(c_double), intent(in) :: weights(:)
        integer, allocatable, intent(out) :: made(:)
        integer(long) :: first, count
        integer :: k
        first = 0
        count = max(0, maxval(sums))
        call fits(self, 'nodes', size(nodes), size(sums))
        call fits(self, 'weights', size(weights), size(sums))
        if (self%error == NLPNET_OK) call note(self, nlpnet_record_sums(self%handle, count, size(sums, kind=long), &
                                                                        int(sums, long), int(nodes, long), weights, first))
        made = [(int(first) + k - 1, k=1, int(count))]
    end subroutine

    subroutine set_expressions(self, objective, rows, nodes)
        class(nlpnet_problem), intent(inout) :: self
        integer, intent(in) :: objective(:), rows(:), nodes(:)
        call fits(self, 'nodes', size(nodes), size(rows))
        if (self%error /= NLPNET_OK) return
        call note(self, nlpnet_set_expressions(self%handle, size(objective, kind=long), int(objective, long), &
                                               size(rows, kind=long), int(rows, long), int(nodes, long)))
    end subroutine

    subroutine get_reals(self, names, values)
        class(nlpnet_problem), intent(inout) :: self
        character(*), intent(in) :: names
        real(c_double), allocatable, intent(out) :: values(:)
        integer(long) :: length
        integer(c_int) :: code
        length = 0
        allocate (values(0))
        if (self%error /= NLPNET_OK) return
        code = nlpnet_get_reals(self%handle, terminated(names), 0_long, values, length)
        deallocate (values)
        allocate (values(length))
        call note(self, nlpnet_get_reals(self%handle, terminated(names), size(values, kind=long), values, length))
    end subroutine

    subroutine get_integers(self, names, values)
        class(nlpnet_problem), intent(inout) :: self
        character(*), intent(in) :: names
        integer, allocatable, intent(out) :: values(:)
        real(c_double), allocatable :: reals(:)
        call self%get_reals(names, reals)
        values = nint(reals)
    end subroutine

    subroutine get_numbers(self, table, column, values)
        class(nlpnet_problem), intent(inout) :: self
        character(*), intent(in) :: table, column
        real(c_double), allocatable, intent(out) :: values(:)
        integer(long) :: length
        integer(c_int) :: code
        length = 0
        allocate (values(0))
        if (self%error /= NLPNET_OK) return
        code = nlpnet_get_numbers(self%handle, terminated(table), terminated(column), 0_long, values, length)
        deallocate (values)
        allocate (values(length))
        call note(self, nlpnet_get_numbers(self%handle, terminated(table), terminated(column), &
                                           size(values, kind=long), values, length))
    end subroutine

    subroutine get_text(self, names, text)
        class(nlpnet_problem), intent(inout) :: self
        character(*), intent(in) :: names
        character(:), allocatable, intent(out) :: text
        integer(long) :: length
        integer(c_int) :: code
        length = 1
        text = ''
        if (self%error /= NLPNET_OK) return
        code = nlpnet_get_text(self%handle, terminated(names), 0_long, text, length)
        text = repeat(' ', length)
        call note(self, nlpnet_get_text(self%handle, terminated(names), len(text, long), text, length))
        text = text(:len(text) - 1)
    end subroutine

    subroutine set_zones(self, zones, centroids)
        class(nlpnet_problem), intent(inout) :: self
        integer, intent(in) :: zones(:)
        integer, intent(in), optional :: centroids(:)
        integer(long), allocatable :: copy(:)
        if (self%error /= NLPNET_OK) return
        allocate (copy(0))
        if (present(centroids)) copy = int(centroids, long)
        call note(self, nlpnet_set_zones(self%handle, size(zones, kind=long), int(zones, long), size(copy, kind=long), copy))
        if (self%error == NLPNET_OK) self%zones = size(zones)
    end subroutine

    subroutine set_turns(self, arcs, next_arcs, penalties)
        class(nlpnet_problem), intent(inout) :: self
        integer, intent(in) :: arcs(:), next_arcs(:)
        real(c_double), intent(in) :: penalties(:)
        call fits(self, 'next_arcs', size(next_arcs), size(arcs))
        call fits(self, 'penalties', size(penalties), size(arcs))
        if (self%error /= NLPNET_OK) return
        call note(self, nlpnet_set_turns(self%handle, size(arcs, kind=long), int(arcs, long), int(next_arcs, long), &
                                         unlimited(penalties)))
    end subroutine

    ! trips(i, j) goes from zone i to zone j, as in the matrices of skim and select.
    subroutine add_trips(self, trips, weight, toll)
        class(nlpnet_problem), intent(inout) :: self
        real(c_double), intent(in) :: trips(:, :)
        real(c_double), intent(in), optional :: weight, toll(:)
        real(c_double), allocatable, target :: copy(:)
        real(c_double), allocatable :: by_rows(:, :)
        real(c_double) :: load
        type(c_ptr) :: at
        call fits(self, 'a column of trips', size(trips, 1), self%zones)
        call fits(self, 'a row of trips', size(trips, 2), self%zones)
        call reals_at(self, 'toll', toll, self%variables, copy, at)
        if (self%error /= NLPNET_OK) return
        if (allocated(copy)) copy(:) = unlimited(copy)
        load = 1
        if (present(weight)) load = weight
        allocate (by_rows(self%zones, self%zones))
        by_rows(:, :) = transpose(trips)
        call note(self, nlpnet_add_trips(self%handle, size(trips, kind=long), c_null_ptr, c_null_ptr, by_rows, load, at))
    end subroutine

    subroutine set_warm_routes(self, earlier)
        class(nlpnet_problem), intent(inout) :: self
        class(nlpnet_problem), intent(in) :: earlier
        if (self%error == NLPNET_OK) call note(self, nlpnet_set_warm_routes(self%handle, earlier%handle))
    end subroutine

    ! With an origin, it is nlpnet_get_origin_flows.
    subroutine get_class_flows(self, class_index, flows, origin)
        class(nlpnet_problem), intent(inout) :: self
        integer, intent(in) :: class_index
        real(c_double), allocatable, intent(out) :: flows(:)
        integer, intent(in), optional :: origin
        allocate (flows(self%variables), source=0.0_c_double)
        if (self%error /= NLPNET_OK) return
        if (present(origin)) then
            call note(self, nlpnet_get_origin_flows(self%handle, int(class_index, long), int(origin, long), flows))
        else
            call note(self, nlpnet_get_class_flows(self%handle, int(class_index, long), flows))
        end if
    end subroutine

    subroutine skim(self, class_index, matrix, values)
        class(nlpnet_problem), intent(inout) :: self
        integer, intent(in) :: class_index
        real(c_double), allocatable, intent(out) :: matrix(:, :)
        real(c_double), intent(in), optional :: values(:)
        real(c_double), allocatable, target :: copy(:)
        type(c_ptr) :: at
        allocate (matrix(self%zones, self%zones), source=0.0_c_double)
        call reals_at(self, 'values', values, self%variables, copy, at)
        if (self%error == NLPNET_OK) call note(self, nlpnet_skim(self%handle, int(class_index, long), at, matrix))
        matrix = transpose(matrix)
    end subroutine

    subroutine select_arcs(self, class_index, matrix, arcs)
        class(nlpnet_problem), intent(inout) :: self
        integer, intent(in) :: class_index, arcs(:)
        real(c_double), allocatable, intent(out) :: matrix(:, :)
        allocate (matrix(self%zones, self%zones), source=0.0_c_double)
        if (self%error /= NLPNET_OK) return
        call note(self, nlpnet_select(self%handle, int(class_index, long), size(arcs, kind=long), int(arcs, long), matrix))
        matrix = transpose(matrix)
    end subroutine

    subroutine find_paths(self, class_index, origin, destination, most)
        class(nlpnet_problem), intent(inout) :: self
        integer, intent(in) :: class_index, origin, destination, most
        if (self%error /= NLPNET_OK) return
        call note(self, nlpnet_find_paths(self%handle, int(class_index, long), int(origin, long), int(destination, long), &
                                          int(most, long)))
    end subroutine

    ! Keeps the first error.
    subroutine note(self, code)
        class(nlpnet_problem), intent(inout) :: self
        integer(c_int), intent(in) :: code
        if (code == NLPNET_OK .or. self%error /= NLPNET_OK) return
        self%error = code
        call copy_text(nlpnet_last_error(), self%error_message)
    end subroutine

    ! C cannot see that an array is too short, so that is checked here.
    subroutine fits(self, name, length, needed)
        class(nlpnet_problem), intent(inout) :: self
        character(*), intent(in) :: name
        integer, intent(in) :: length, needed
        character(80) :: message
        if (length == needed .or. self%error /= NLPNET_OK) return
        write (message, '(2a, i0, a, i0)') name, ' has ', length, ' entries, but needs ', needed
        self%error = NLPNET_ERROR_INPUT
        self%error_message = trim(message)
    end subroutine

    ! Gives the address of a contiguous copy of an optional array, or null.
    subroutine reals_at(self, name, values, needed, copy, at)
        class(nlpnet_problem), intent(inout) :: self
        character(*), intent(in) :: name
        real(c_double), intent(in), optional :: values(:)
        integer, intent(in) :: needed
        real(c_double), allocatable, target, intent(out) :: copy(:)
        type(c_ptr), intent(out) :: at
        at = c_null_ptr
        if (.not. present(values)) return
        call fits(self, name, size(values), needed)
        copy = values
        if (size(copy) > 0) at = c_loc(copy)
    end subroutine

    ! Allocates an optional output, and gives its address or null.
    type(c_ptr) function output_at(values, length)
        real(c_double), allocatable, target, intent(inout), optional :: values(:)
        integer, intent(in) :: length
        output_at = c_null_ptr
        if (.not. present(values)) return
        allocate (values(length), source=0.0_c_double)
        if (length > 0) output_at = c_loc(values)
    end function

    ! As reals_at, for the nodes of an operand.
    subroutine operand_at(self, name, nodes, needed, copy, at)
        class(nlpnet_problem), intent(inout) :: self
        character(*), intent(in) :: name
        integer, intent(in), optional :: nodes(:)
        integer, intent(in) :: needed
        integer(long), allocatable, target, intent(out) :: copy(:)
        type(c_ptr), intent(out) :: at
        at = c_null_ptr
        if (.not. present(nodes)) return
        call fits(self, name, size(nodes), needed)
        copy = int(nodes, long)
        if (size(copy) > 0) at = c_loc(copy)
    end subroutine

    ! As reals_at, for the arcs of a cost, which it counts.
    subroutine indices_at(self, arcs, copy, count, at)
        class(nlpnet_problem), intent(inout) :: self
        integer, intent(in), optional :: arcs(:)
        integer(long), allocatable, target, intent(out) :: copy(:)
        integer, intent(out) :: count
        type(c_ptr), intent(out) :: at
        at = c_null_ptr
        count = merge(self%nodes, self%variables, self%on_nodes)
        if (present(arcs)) count = size(arcs)
        self%last_count = count
        if (.not. present(arcs)) return
        copy = int(arcs, long)
        if (count > 0) at = c_loc(copy)
    end subroutine

    ! Fortran has no literal for infinity, so huge(1d0) means no bound too. Infinity is the next
    ! pattern of bits, and comparing bits cannot trap on a NaN.
    elemental real(c_double) function unlimited(bound)
        real(c_double), intent(in) :: bound
        integer(long), parameter :: largest = transfer(huge(bound), 0_long)
        unlimited = bound
        if (transfer(abs(bound), 0_long) == largest) unlimited = transfer(transfer(bound, 0_long) + 1, bound)
    end function

    type(c_ptr) function callback_data(data)
        type(c_ptr), intent(in), optional :: data
        callback_data = c_null_ptr
        if (present(data)) callback_data = data
    end function

    pure function terminated(text)
        character(*), intent(in) :: text
        character(len_trim(text) + 1, c_char) :: terminated
        terminated = trim(text)//c_null_char
    end function

    subroutine copy_text(address, text)
        type(c_ptr), intent(in) :: address
        character(:), allocatable, intent(out) :: text
        character(kind=c_char), pointer :: letters(:)
        integer :: length
        call c_f_pointer(address, letters, [huge(length)])
        length = 0
        do while (letters(length + 1) /= c_null_char)
            length = length + 1
        end do
        text = transfer(letters(:length), repeat(' ', length))
    end subroutine
end module
