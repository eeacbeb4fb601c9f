! The declarations of nlpnet.h, which documents them, in Fortran 2008. Module nlpnet is built on these.
! Text must end with c_null_char. An array that may be absent is a c_ptr.
!
! SPDX-License-Identifier: MIT
module nlpnet_c
    use, intrinsic :: iso_c_binding, only: c_char, c_double, c_funptr, c_int, c_int64_t, c_ptr
    implicit none

    enum, bind(c)
        enumerator :: NLPNET_OK = 0
        enumerator :: NLPNET_ERROR_INPUT = 1
        enumerator :: NLPNET_ERROR_HANDLE = 2
        enumerator :: NLPNET_ERROR_BUSY = 3
        enumerator :: NLPNET_ERROR_MEMORY = 4
        enumerator :: NLPNET_ERROR_CALLBACK = 5
        enumerator :: NLPNET_ERROR_FILE = 6
        enumerator :: NLPNET_ERROR_FORKED = 7
        enumerator :: NLPNET_ERROR_INTERNAL = 8
    end enum

    enum, bind(c)
        enumerator :: NLPNET_OPTIMAL = 0
        enumerator :: NLPNET_ACCEPTABLE = 1
        enumerator :: NLPNET_INFEASIBLE = 2
        enumerator :: NLPNET_UNBOUNDED = 3
        enumerator :: NLPNET_ITERATION_LIMIT = 4
        enumerator :: NLPNET_TIME_LIMIT = 5
        enumerator :: NLPNET_INTERRUPTED = 6
        enumerator :: NLPNET_EVALUATION_ERROR = 7
        enumerator :: NLPNET_STALLED = 8
    end enum

    enum, bind(c)
        enumerator :: NLPNET_CONTINUE = 0
        enumerator :: NLPNET_UNDEFINED = 1
        enumerator :: NLPNET_STOP = 2
        enumerator :: NLPNET_ABORT = 3
    end enum

    abstract interface
        integer(c_int) function nlpnet_function(n, x, count, out, data) bind(c)
            import
            integer(c_int64_t), value :: n, count
            real(c_double), intent(in) :: x(n)
            real(c_double), intent(out) :: out(count)
            type(c_ptr), value :: data
        end function
        integer(c_int) function nlpnet_law(count, x, value, slope, curvature, data) bind(c)
            import
            integer(c_int64_t), value :: count
            real(c_double), intent(in) :: x(count)
            real(c_double), intent(out) :: value(count), slope(count), curvature(count)
            type(c_ptr), value :: data
        end function
        integer(c_int) function nlpnet_product(n, x, length, v, count, out, data) bind(c)
            import
            integer(c_int64_t), value :: n, length, count
            real(c_double), intent(in) :: x(n), v(length)
            real(c_double), intent(out) :: out(count)
            type(c_ptr), value :: data
        end function
        integer(c_int) function nlpnet_hessian(n, x, weight, m, row_weights, count, out, data) bind(c)
            import
            integer(c_int64_t), value :: n, m, count
            real(c_double), intent(in) :: x(n), row_weights(m)
            real(c_double), value :: weight
            real(c_double), intent(out) :: out(count)
            type(c_ptr), value :: data
        end function
        integer(c_int) function nlpnet_hessian_product(n, x, weight, m, row_weights, v, out, data) bind(c)
            import
            integer(c_int64_t), value :: n, m
            real(c_double), intent(in) :: x(n), row_weights(m), v(n)
            real(c_double), value :: weight
            real(c_double), intent(out) :: out(n)
            type(c_ptr), value :: data
        end function
        integer(c_int) function nlpnet_iterate(iteration, n, x, objective, residuals, step, data) bind(c)
            import
            integer(c_int64_t), value :: iteration, n
            real(c_double), intent(in) :: x(n), residuals(3)
            real(c_double), value :: objective, step
            type(c_ptr), value :: data
        end function
        integer(c_int) function nlpnet_poll(data) bind(c)
            import
            type(c_ptr), value :: data
        end function
        subroutine nlpnet_log(text, data) bind(c)
            import
            character(kind=c_char), intent(in) :: text(*)
            type(c_ptr), value :: data
        end subroutine
    end interface

    interface
        type(c_ptr) function nlpnet_version() bind(c)
            import
        end function
        type(c_ptr) function nlpnet_last_error() bind(c)
            import
        end function
        integer(c_int) function nlpnet_create(variables, problem) bind(c)
            import
            integer(c_int64_t), value :: variables
            type(c_ptr), intent(out) :: problem
        end function
        integer(c_int) function nlpnet_reset(problem, variables) bind(c)
            import
            type(c_ptr), value :: problem
            integer(c_int64_t), value :: variables
        end function
        integer(c_int) function nlpnet_free(problem) bind(c)
            import
            type(c_ptr), value :: problem
        end function
        integer(c_int) function nlpnet_set_option(problem, name, value) bind(c)
            import
            type(c_ptr), value :: problem
            character(kind=c_char), intent(in) :: name(*), value(*)
        end function
        integer(c_int) function nlpnet_set_number(problem, name, value) bind(c)
            import
            type(c_ptr), value :: problem
            character(kind=c_char), intent(in) :: name(*)
            real(c_double), value :: value
        end function
        integer(c_int) function nlpnet_reset_options(problem) bind(c)
            import
            type(c_ptr), value :: problem
        end function
        integer(c_int) function nlpnet_set_bounds(problem, lower, upper) bind(c)
            import
            type(c_ptr), value :: problem
            real(c_double), intent(in) :: lower(*), upper(*)
        end function
        integer(c_int) function nlpnet_set_network(problem, nodes, tail, head, supply) bind(c)
            import
            type(c_ptr), value :: problem
            integer(c_int64_t), value :: nodes
            integer(c_int64_t), intent(in) :: tail(*), head(*)
            real(c_double), intent(in) :: supply(*)
        end function
        integer(c_int) function nlpnet_set_supply(problem, supply) bind(c)
            import
            type(c_ptr), value :: problem
            real(c_double), intent(in) :: supply(*)
        end function
        integer(c_int) function nlpnet_set_supply_range(problem, least, most) bind(c)
            import
            type(c_ptr), value :: problem
            real(c_double), intent(in) :: least(*)
            real(c_double), intent(in) :: most(*)
        end function
        integer(c_int) function nlpnet_set_gains(problem, gain) bind(c)
            import
            type(c_ptr), value :: problem
            type(c_ptr), value :: gain
        end function
        integer(c_int) function nlpnet_set_throughput(problem, most) bind(c)
            import
            type(c_ptr), value :: problem
            type(c_ptr), value :: most
        end function
        integer(c_int) function nlpnet_set_reference(problem, count, nodes) bind(c)
            import
            type(c_ptr), value :: problem
            integer(c_int64_t), value :: count
            integer(c_int64_t), intent(in) :: nodes(*)
        end function
        integer(c_int) function nlpnet_add_cost(problem, law, count, arcs, a, b, c, d) bind(c)
            import
            type(c_ptr), value :: problem, arcs, b, c, d
            character(kind=c_char), intent(in) :: law(*)
            integer(c_int64_t), value :: count
            real(c_double), intent(in) :: a(*)
        end function
        integer(c_int) function nlpnet_add_separable(problem, count, arcs, law, has_curvature, data) bind(c)
            import
            type(c_ptr), value :: problem, arcs, data
            integer(c_int64_t), value :: count
            type(c_funptr), value :: law
            integer(c_int), value :: has_curvature
        end function
        integer(c_int) function nlpnet_add_piecewise(problem, count, arcs, pieces, breaks, slopes) bind(c)
            import
            type(c_ptr), value :: problem
            integer(c_int64_t), value :: count
            type(c_ptr), value :: arcs
            integer(c_int64_t), value :: pieces
            real(c_double), intent(in) :: breaks(*)
            real(c_double), intent(in) :: slopes(*)
        end function
        integer(c_int) function nlpnet_add_constant(problem, value) bind(c)
            import
            type(c_ptr), value :: problem
            real(c_double), value :: value
        end function
        integer(c_int) function nlpnet_transform_cost(problem, weight, target) bind(c)
            import
            type(c_ptr), value :: problem
            real(c_double), value :: weight
            type(c_ptr), value :: target
        end function
        integer(c_int) function nlpnet_price_nodes(problem, on) bind(c)
            import
            type(c_ptr), value :: problem
            integer(c_int), value :: on
        end function
        integer(c_int) function nlpnet_evaluate_costs(problem, x, value) bind(c)
            import
            type(c_ptr), value :: problem
            real(c_double), intent(in) :: x(*)
            real(c_double), intent(out) :: value
        end function
        integer(c_int) function nlpnet_clear_costs(problem) bind(c)
            import
            type(c_ptr), value :: problem
        end function
        integer(c_int) function nlpnet_set_objective(problem, objective, gradient, data) bind(c)
            import
            type(c_ptr), value :: problem, data
            type(c_funptr), value :: objective, gradient
        end function
        integer(c_int) function nlpnet_set_rows(problem, count, lower, upper) bind(c)
            import
            type(c_ptr), value :: problem
            integer(c_int64_t), value :: count
            real(c_double), intent(in) :: lower(*), upper(*)
        end function
        integer(c_int) function nlpnet_set_linear_rows(problem, entries, rows, cols, values) bind(c)
            import
            type(c_ptr), value :: problem
            integer(c_int64_t), value :: entries
            integer(c_int64_t), intent(in) :: rows(*), cols(*)
            real(c_double), intent(in) :: values(*)
        end function
        integer(c_int) function nlpnet_set_quadratic(problem, entries, rows, cols, values) bind(c)
            import
            type(c_ptr), value :: problem
            integer(c_int64_t), value :: entries
            integer(c_int64_t), intent(in) :: rows(*), cols(*)
            real(c_double), intent(in) :: values(*)
        end function
        integer(c_int) function nlpnet_set_nonlinear_rows(problem, function, data) bind(c)
            import
            type(c_ptr), value :: problem, data
            type(c_funptr), value :: function
        end function
        integer(c_int) function nlpnet_set_jacobian(problem, entries, rows, cols, jacobian, data) bind(c)
            import
            type(c_ptr), value :: problem, data
            integer(c_int64_t), value :: entries
            integer(c_int64_t), intent(in) :: rows(*), cols(*)
            type(c_funptr), value :: jacobian
        end function
        integer(c_int) function nlpnet_set_jacobian_products(problem, product, transpose, data) bind(c)
            import
            type(c_ptr), value :: problem, data
            type(c_funptr), value :: product, transpose
        end function
        integer(c_int) function nlpnet_set_hessian(problem, entries, rows, cols, hessian, data) bind(c)
            import
            type(c_ptr), value :: problem, data
            integer(c_int64_t), value :: entries
            integer(c_int64_t), intent(in) :: rows(*), cols(*)
            type(c_funptr), value :: hessian
        end function
        integer(c_int) function nlpnet_set_hessian_product(problem, product, data) bind(c)
            import
            type(c_ptr), value :: problem, data
            type(c_funptr), value :: product
        end function
        integer(c_int) function nlpnet_set_fit(problem, residuals, loss, f_scale, x_scale, diff_step, ftol, xtol) bind(c)
            import
            type(c_ptr), value :: problem, x_scale, diff_step
            integer(c_int64_t), value :: residuals
            character(kind=c_char), intent(in) :: loss(*)
            real(c_double), value :: f_scale, ftol, xtol
        end function
        integer(c_int) function nlpnet_set_loss(problem, loss, data) bind(c)
            import
            type(c_ptr), value :: problem, data
            type(c_funptr), value :: loss
        end function
        integer(c_int) function nlpnet_get_covariance(problem, covariance) bind(c)
            import
            type(c_ptr), value :: problem
            real(c_double), intent(out) :: covariance(*)
        end function
        integer(c_int) function nlpnet_record_constants(problem, count, values, first) bind(c)
            import
            type(c_ptr), value :: problem
            integer(c_int64_t), value :: count
            real(c_double), intent(in) :: values(*)
            integer(c_int64_t), intent(out) :: first
        end function
        integer(c_int) function nlpnet_record_operation(problem, name, count, a, b, c, first) bind(c)
            import
            type(c_ptr), value :: problem, b, c
            character(kind=c_char), intent(in) :: name(*)
            integer(c_int64_t), value :: count
            integer(c_int64_t), intent(in) :: a(*)
            integer(c_int64_t), intent(out) :: first
        end function
        integer(c_int) function nlpnet_record_sums(problem, count, entries, sums, nodes, weights, first) bind(c)
            import
            type(c_ptr), value :: problem
            integer(c_int64_t), value :: count, entries
            integer(c_int64_t), intent(in) :: sums(*), nodes(*)
            real(c_double), intent(in) :: weights(*)
            integer(c_int64_t), intent(out) :: first
        end function
        integer(c_int) function nlpnet_set_expressions(problem, count, objective, entries, rows, nodes) bind(c)
            import
            type(c_ptr), value :: problem
            integer(c_int64_t), value :: count, entries
            integer(c_int64_t), intent(in) :: objective(*), rows(*), nodes(*)
        end function
        integer(c_int) function nlpnet_evaluate_nodes(problem, x, count, nodes, values, errors, gradient) bind(c)
            import
            type(c_ptr), value :: problem, errors, gradient
            real(c_double), intent(in) :: x(*)
            integer(c_int64_t), value :: count
            integer(c_int64_t), intent(in) :: nodes(*)
            real(c_double), intent(out) :: values(*)
        end function
        integer(c_int) function nlpnet_set_start(problem, x, multipliers) bind(c)
            import
            type(c_ptr), value :: problem, x, multipliers
        end function
        integer(c_int) function nlpnet_set_warm_start(problem, x, potentials, multipliers, reduced_costs) bind(c)
            import
            type(c_ptr), value :: problem
            real(c_double), intent(in) :: x(*), potentials(*), multipliers(*), reduced_costs(*)
        end function
        integer(c_int) function nlpnet_set_iterate_callback(problem, callback, data) bind(c)
            import
            type(c_ptr), value :: problem, data
            type(c_funptr), value :: callback
        end function
        integer(c_int) function nlpnet_set_poll_callback(problem, callback, data) bind(c)
            import
            type(c_ptr), value :: problem, data
            type(c_funptr), value :: callback
        end function
        integer(c_int) function nlpnet_set_log_callback(problem, callback, data) bind(c)
            import
            type(c_ptr), value :: problem, data
            type(c_funptr), value :: callback
        end function
        integer(c_int) function nlpnet_solve(problem, status) bind(c)
            import
            type(c_ptr), value :: problem
            integer(c_int), intent(inout) :: status
        end function
        integer(c_int) function nlpnet_solve_again(problem, status) bind(c)
            import
            type(c_ptr), value :: problem
            integer(c_int), intent(inout) :: status
        end function
        integer(c_int) function nlpnet_resume(problem, status) bind(c)
            import
            type(c_ptr), value :: problem
            integer(c_int), intent(inout) :: status
        end function
        integer(c_int) function nlpnet_jvp(problem, count, supply, slope, lower, upper, limits, &
                                           x, potentials, multipliers, objective) bind(c)
            import
            type(c_ptr), value :: problem, supply, slope, lower, upper, limits, x, potentials, multipliers, objective
            integer(c_int64_t), value :: count
        end function
        integer(c_int) function nlpnet_vjp(problem, count, x, potentials, multipliers, objective, &
                                           supply, slope, lower, upper, limits) bind(c)
            import
            type(c_ptr), value :: problem, x, potentials, multipliers, objective, supply, slope, lower, upper, limits
            integer(c_int64_t), value :: count
        end function
        integer(c_int) function nlpnet_set_reader_option(problem, name, value) bind(c)
            import
            type(c_ptr), value :: problem
            character(kind=c_char), intent(in) :: name(*), value(*)
        end function
        integer(c_int) function nlpnet_read(problem, path) bind(c)
            import
            type(c_ptr), value :: problem
            character(kind=c_char), intent(in) :: path(*)
        end function
        integer(c_int) function nlpnet_get_numbers(problem, table, column, capacity, out, length) bind(c)
            import
            type(c_ptr), value :: problem
            character(kind=c_char), intent(in) :: table(*), column(*)
            integer(c_int64_t), value :: capacity
            real(c_double), intent(out) :: out(*)
            integer(c_int64_t), intent(inout) :: length
        end function
        integer(c_int) function nlpnet_get_labels(problem, table, column, capacity, out, length) bind(c)
            import
            type(c_ptr), value :: problem
            character(kind=c_char), intent(in) :: table(*), column(*)
            integer(c_int64_t), value :: capacity
            character(kind=c_char), intent(out) :: out(*)
            integer(c_int64_t), intent(inout) :: length
        end function
        integer(c_int) function nlpnet_water_edit(problem, edit, id, properties) bind(c)
            import
            type(c_ptr), value :: problem
            character(kind=c_char), intent(in) :: edit(*), id(*), properties(*)
        end function
        integer(c_int) function nlpnet_water_get(problem, part, id, capacity, out, length) bind(c)
            import
            type(c_ptr), value :: problem
            character(kind=c_char), intent(in) :: part(*), id(*)
            integer(c_int64_t), value :: capacity
            character(kind=c_char), intent(out) :: out(*)
            integer(c_int64_t), intent(inout) :: length
        end function
        integer(c_int) function nlpnet_water_study(problem, study, arguments, status) bind(c)
            import
            type(c_ptr), value :: problem
            character(kind=c_char), intent(in) :: study(*), arguments(*)
            integer(c_int), intent(out) :: status
        end function
        integer(c_int) function nlpnet_water_write(problem, path) bind(c)
            import
            type(c_ptr), value :: problem
            character(kind=c_char), intent(in) :: path(*)
        end function
        integer(c_int) function nlpnet_set_table(problem, rows, cols, row_start, columns, least_squares, accounts) &
                bind(c)
            import
            type(c_ptr), value :: problem, row_start, columns
            integer(c_int64_t), value :: rows, cols
            integer(c_int), value :: least_squares, accounts
        end function
        integer(c_int) function nlpnet_set_table_names(problem, length, names) bind(c)
            import
            type(c_ptr), value :: problem
            integer(c_int64_t), value :: length
            character(kind=c_char), intent(in) :: names(*)
        end function
        integer(c_int) function nlpnet_set_cells(problem, name, count, values) bind(c)
            import
            type(c_ptr), value :: problem
            character(kind=c_char), intent(in) :: name(*)
            integer(c_int64_t), value :: count
            real(c_double), intent(in) :: values(*)
        end function
        integer(c_int) function nlpnet_fix_cells(problem, count, cells, values) bind(c)
            import
            type(c_ptr), value :: problem
            integer(c_int64_t), value :: count
            integer(c_int64_t), intent(in) :: cells(*)
            real(c_double), intent(in) :: values(*)
        end function
        integer(c_int) function nlpnet_set_total_weights(problem, row_weights, col_weights) bind(c)
            import
            type(c_ptr), value :: problem, row_weights, col_weights
        end function
        integer(c_int) function nlpnet_add_block(problem, row_count, rows, col_count, cols, total) bind(c)
            import
            type(c_ptr), value :: problem
            integer(c_int64_t), value :: row_count, col_count
            integer(c_int64_t), intent(in) :: rows(*), cols(*)
            real(c_double), value :: total
        end function
        integer(c_int) function nlpnet_balance(problem, prior, row_totals, col_totals, cells, status) bind(c)
            import
            type(c_ptr), value :: problem, row_totals, col_totals
            real(c_double), intent(in) :: prior(*)
            real(c_double), intent(out) :: cells(*)
            integer(c_int), intent(inout) :: status
        end function
        integer(c_int) function nlpnet_transport(problem, costs, sources, targets, reg, cells, status) bind(c)
            import
            type(c_ptr), value :: problem
            real(c_double), intent(in) :: costs(*), sources(*), targets(*)
            real(c_double), value :: reg
            real(c_double), intent(out) :: cells(*)
            integer(c_int), intent(inout) :: status
        end function
        integer(c_int) function nlpnet_set_array(problem, axes, shape, levels, least_ratio, most_ratio) bind(c)
            import
            type(c_ptr), value :: problem, levels
            integer(c_int64_t), value :: axes
            integer(c_int64_t), intent(in) :: shape(*)
            real(c_double), value :: least_ratio, most_ratio
        end function
        integer(c_int) function nlpnet_add_margin(problem, count, axes, totals) bind(c)
            import
            type(c_ptr), value :: problem
            integer(c_int64_t), value :: count
            integer(c_int64_t), intent(in) :: axes(*)
            real(c_double), intent(in) :: totals(*)
        end function
        integer(c_int) function nlpnet_rake(problem, prior, cells, status) bind(c)
            import
            type(c_ptr), value :: problem
            real(c_double), intent(in) :: prior(*)
            real(c_double), intent(out) :: cells(*)
            integer(c_int), intent(inout) :: status
        end function
        integer(c_int) function nlpnet_set_zones(problem, count, zones, centroid_count, centroids) bind(c)
            import
            type(c_ptr), value :: problem
            integer(c_int64_t), value :: count
            integer(c_int64_t), intent(in) :: zones(*)
            integer(c_int64_t), value :: centroid_count
            integer(c_int64_t), intent(in) :: centroids(*)
        end function
        integer(c_int) function nlpnet_set_turns(problem, count, arcs, next_arcs, penalties) bind(c)
            import
            type(c_ptr), value :: problem
            integer(c_int64_t), value :: count
            integer(c_int64_t), intent(in) :: arcs(*)
            integer(c_int64_t), intent(in) :: next_arcs(*)
            real(c_double), intent(in) :: penalties(*)
        end function
        integer(c_int) function nlpnet_add_trips(problem, count, row_start, columns, trips, weight, toll) bind(c)
            import
            type(c_ptr), value :: problem
            integer(c_int64_t), value :: count
            type(c_ptr), value :: row_start
            type(c_ptr), value :: columns
            real(c_double), intent(in) :: trips(*)
            real(c_double), value :: weight
            type(c_ptr), value :: toll
        end function
        integer(c_int) function nlpnet_set_warm_routes(problem, earlier) bind(c)
            import
            type(c_ptr), value :: problem
            type(c_ptr), value :: earlier
        end function
        integer(c_int) function nlpnet_get_class_flows(problem, class_index, flows) bind(c)
            import
            type(c_ptr), value :: problem
            integer(c_int64_t), value :: class_index
            real(c_double), intent(out) :: flows(*)
        end function
        integer(c_int) function nlpnet_get_origin_flows(problem, class_index, origin, flows) bind(c)
            import
            type(c_ptr), value :: problem
            integer(c_int64_t), value :: class_index
            integer(c_int64_t), value :: origin
            real(c_double), intent(out) :: flows(*)
        end function
        integer(c_int) function nlpnet_skim(problem, class_index, values, matrix) bind(c)
            import
            type(c_ptr), value :: problem
            integer(c_int64_t), value :: class_index
            type(c_ptr), value :: values
            real(c_double), intent(out) :: matrix(*)
        end function
        integer(c_int) function nlpnet_select(problem, class_index, count, arcs, matrix) bind(c)
            import
            type(c_ptr), value :: problem
            integer(c_int64_t), value :: class_index
            integer(c_int64_t), value :: count
            integer(c_int64_t), intent(in) :: arcs(*)
            real(c_double), intent(out) :: matrix(*)
        end function
        integer(c_int) function nlpnet_find_paths(problem, class_index, origin, destination, most) bind(c)
            import
            type(c_ptr), value :: problem
            integer(c_int64_t), value :: class_index
            integer(c_int64_t), value :: origin
            integer(c_int64_t), value :: destination
            integer(c_int64_t), value :: most
        end function
        integer(c_int) function nlpnet_get_reals(problem, names, capacity, out, length) bind(c)
            import
            type(c_ptr), value :: problem
            character(kind=c_char), intent(in) :: names(*)
            integer(c_int64_t), value :: capacity
            real(c_double), intent(out) :: out(*)
            integer(c_int64_t), intent(inout) :: length
        end function
        integer(c_int) function nlpnet_get_integers(problem, names, capacity, out, length) bind(c)
            import
            type(c_ptr), value :: problem
            character(kind=c_char), intent(in) :: names(*)
            integer(c_int64_t), value :: capacity
            integer(c_int64_t), intent(out) :: out(*)
            integer(c_int64_t), intent(inout) :: length
        end function
        integer(c_int) function nlpnet_get_text(problem, names, capacity, out, length) bind(c)
            import
            type(c_ptr), value :: problem
            character(kind=c_char), intent(in) :: names(*)
            integer(c_int64_t), value :: capacity
            character(kind=c_char), intent(out) :: out(*)
            integer(c_int64_t), intent(inout) :: length
        end function
    end interface
end module
