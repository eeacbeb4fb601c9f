# The declarations of nlpnet.h, which documents them.

const NLPNET_OK = Cint(0)
const NLPNET_ERROR_INPUT = Cint(1)
const NLPNET_ERROR_HANDLE = Cint(2)
const NLPNET_ERROR_BUSY = Cint(3)
const NLPNET_ERROR_MEMORY = Cint(4)
const NLPNET_ERROR_CALLBACK = Cint(5)
const NLPNET_ERROR_FILE = Cint(6)
const NLPNET_ERROR_FORKED = Cint(7)
const NLPNET_ERROR_INTERNAL = Cint(8)

const NLPNET_OPTIMAL = Cint(0)
const NLPNET_ACCEPTABLE = Cint(1)
const NLPNET_INFEASIBLE = Cint(2)
const NLPNET_UNBOUNDED = Cint(3)
const NLPNET_ITERATION_LIMIT = Cint(4)
const NLPNET_TIME_LIMIT = Cint(5)
const NLPNET_INTERRUPTED = Cint(6)
const NLPNET_EVALUATION_ERROR = Cint(7)
const NLPNET_STALLED = Cint(8)

const NLPNET_CONTINUE = Cint(0)
const NLPNET_UNDEFINED = Cint(1)
const NLPNET_STOP = Cint(2)
const NLPNET_ABORT = Cint(3)

nlpnet_version() =
    ccall((:nlpnet_version, library), Cstring, ())
nlpnet_last_error() =
    ccall((:nlpnet_last_error, library), Cstring, ())
nlpnet_create(variables, problem) =
    ccall((:nlpnet_create, library), Cint, (Int64, Ptr{Ptr{Cvoid}}), variables, problem)
nlpnet_reset(problem, variables) =
    ccall((:nlpnet_reset, library), Cint, (Ptr{Cvoid}, Int64), problem, variables)
nlpnet_free(problem) =
    ccall((:nlpnet_free, library), Cint, (Ptr{Cvoid},), problem)
nlpnet_set_option(problem, name, value) =
    ccall((:nlpnet_set_option, library), Cint, (Ptr{Cvoid}, Cstring, Cstring), problem, name, value)
nlpnet_set_number(problem, name, value) =
    ccall((:nlpnet_set_number, library), Cint, (Ptr{Cvoid}, Cstring, Cdouble), problem, name, value)
nlpnet_reset_options(problem) =
    ccall((:nlpnet_reset_options, library), Cint, (Ptr{Cvoid},), problem)
nlpnet_set_bounds(problem, lower, upper) =
    ccall((:nlpnet_set_bounds, library), Cint, (Ptr{Cvoid}, Ptr{Cdouble}, Ptr{Cdouble}), problem, lower, upper)
nlpnet_set_network(problem, nodes, tail, head, supply) =
    ccall((:nlpnet_set_network, library), Cint,
          (Ptr{Cvoid}, Int64, Ptr{Int64}, Ptr{Int64}, Ptr{Cdouble}),
          problem, nodes, tail, head, supply)
nlpnet_set_supply(problem, supply) =
    ccall((:nlpnet_set_supply, library), Cint, (Ptr{Cvoid}, Ptr{Cdouble}), problem, supply)
nlpnet_set_supply_range(problem, least, most) =
    ccall((:nlpnet_set_supply_range, library), Cint, (Ptr{Cvoid}, Ptr{Cdouble}, Ptr{Cdouble}), problem, least, most)
nlpnet_set_gains(problem, gain) =
    ccall((:nlpnet_set_gains, library), Cint, (Ptr{Cvoid}, Ptr{Cdouble}), problem, gain)
nlpnet_set_throughput(problem, most) =
    ccall((:nlpnet_set_throughput, library), Cint, (Ptr{Cvoid}, Ptr{Cdouble}), problem, most)
nlpnet_set_reference(problem, count, nodes) =
    ccall((:nlpnet_set_reference, library), Cint, (Ptr{Cvoid}, Int64, Ptr{Int64}), problem, count, nodes)
nlpnet_add_cost(problem, law, count, arcs, a, b, c, d) =
    ccall((:nlpnet_add_cost, library), Cint,
          (Ptr{Cvoid}, Cstring, Int64, Ptr{Int64}, Ptr{Cdouble}, Ptr{Cdouble}, Ptr{Cdouble}, Ptr{Cdouble}),
          problem, law, count, arcs, a, b, c, d)
nlpnet_add_separable(problem, count, arcs, law, has_curvature, data) =
    ccall((:nlpnet_add_separable, library), Cint,
          (Ptr{Cvoid}, Int64, Ptr{Int64}, Ptr{Cvoid}, Cint, Ptr{Cvoid}),
          problem, count, arcs, law, has_curvature, data)
nlpnet_add_piecewise(problem, count, arcs, pieces, breaks, slopes) =
    ccall((:nlpnet_add_piecewise, library), Cint, (Ptr{Cvoid}, Int64, Ptr{Int64}, Int64, Ptr{Cdouble}, Ptr{Cdouble}),
          problem, count, arcs, pieces, breaks, slopes)
nlpnet_add_constant(problem, value) =
    ccall((:nlpnet_add_constant, library), Cint, (Ptr{Cvoid}, Cdouble), problem, value)
nlpnet_transform_cost(problem, weight, target) =
    ccall((:nlpnet_transform_cost, library), Cint, (Ptr{Cvoid}, Cdouble, Ptr{Cdouble}), problem, weight, target)
nlpnet_price_nodes(problem, on) =
    ccall((:nlpnet_price_nodes, library), Cint, (Ptr{Cvoid}, Cint), problem, on)
nlpnet_evaluate_costs(problem, x, value) =
    ccall((:nlpnet_evaluate_costs, library), Cint, (Ptr{Cvoid}, Ptr{Cdouble}, Ptr{Cdouble}), problem, x, value)
nlpnet_clear_costs(problem) =
    ccall((:nlpnet_clear_costs, library), Cint, (Ptr{Cvoid},), problem)
nlpnet_set_objective(problem, objective, gradient, data) =
    ccall((:nlpnet_set_objective, library), Cint,
          (Ptr{Cvoid}, Ptr{Cvoid}, Ptr{Cvoid}, Ptr{Cvoid}),
          problem, objective, gradient, data)
nlpnet_set_rows(problem, count, lower, upper) =
    ccall((:nlpnet_set_rows, library), Cint,
          (Ptr{Cvoid}, Int64, Ptr{Cdouble}, Ptr{Cdouble}),
          problem, count, lower, upper)
nlpnet_set_linear_rows(problem, entries, rows, cols, values) =
    ccall((:nlpnet_set_linear_rows, library), Cint,
          (Ptr{Cvoid}, Int64, Ptr{Int64}, Ptr{Int64}, Ptr{Cdouble}),
          problem, entries, rows, cols, values)
nlpnet_set_quadratic(problem, entries, rows, cols, values) =
    ccall((:nlpnet_set_quadratic, library), Cint,
          (Ptr{Cvoid}, Int64, Ptr{Int64}, Ptr{Int64}, Ptr{Cdouble}),
          problem, entries, rows, cols, values)
nlpnet_set_nonlinear_rows(problem, callback, data) =
    ccall((:nlpnet_set_nonlinear_rows, library), Cint, (Ptr{Cvoid}, Ptr{Cvoid}, Ptr{Cvoid}), problem, callback, data)
nlpnet_set_jacobian(problem, entries, rows, cols, jacobian, data) =
    ccall((:nlpnet_set_jacobian, library), Cint,
          (Ptr{Cvoid}, Int64, Ptr{Int64}, Ptr{Int64}, Ptr{Cvoid}, Ptr{Cvoid}),
          problem, entries, rows, cols, jacobian, data)
nlpnet_set_jacobian_products(problem, product, transpose, data) =
    ccall((:nlpnet_set_jacobian_products, library), Cint,
          (Ptr{Cvoid}, Ptr{Cvoid}, Ptr{Cvoid}, Ptr{Cvoid}),
          problem, product, transpose, data)
nlpnet_set_hessian(problem, entries, rows, cols, hessian, data) =
    ccall((:nlpnet_set_hessian, library), Cint,
          (Ptr{Cvoid}, Int64, Ptr{Int64}, Ptr{Int64}, Ptr{Cvoid}, Ptr{Cvoid}),
          problem, entries, rows, cols, hessian, data)
nlpnet_set_hessian_product(problem, product, data) =
    ccall((:nlpnet_set_hessian_product, library), Cint, (Ptr{Cvoid}, Ptr{Cvoid}, Ptr{Cvoid}), problem, product, data)
nlpnet_set_fit(problem, residuals, loss, f_scale, x_scale, diff_step, ftol, xtol) =
    ccall((:nlpnet_set_fit, library), Cint,
          (Ptr{Cvoid}, Int64, Cstring, Cdouble, Ptr{Cdouble}, Ptr{Cdouble}, Cdouble, Cdouble),
          problem, residuals, loss, f_scale, x_scale, diff_step, ftol, xtol)
nlpnet_set_loss(problem, loss, data) =
    ccall((:nlpnet_set_loss, library), Cint, (Ptr{Cvoid}, Ptr{Cvoid}, Ptr{Cvoid}), problem, loss, data)
nlpnet_get_covariance(problem, covariance) =
    ccall((:nlpnet_get_covariance, library), Cint, (Ptr{Cvoid}, Ptr{Cdouble}), problem, covariance)
nlpnet_record_constants(problem, count, values, first) =
    ccall((:nlpnet_record_constants, library), Cint,
          (Ptr{Cvoid}, Int64, Ptr{Cdouble}, Ptr{Int64}),
          problem, count, values, first)
nlpnet_record_operation(problem, name, count, a, b, c, first) =
    ccall((:nlpnet_record_operation, library), Cint,
          (Ptr{Cvoid}, Cstring, Int64, Ptr{Int64}, Ptr{Int64}, Ptr{Int64}, Ptr{Int64}),
          problem, name, count, a, b, c, first)
nlpnet_record_sums(problem, count, entries, sums, nodes, weights, first) =
    ccall((:nlpnet_record_sums, library), Cint,
          (Ptr{Cvoid}, Int64, Int64, Ptr{Int64}, Ptr{Int64}, Ptr{Cdouble}, Ptr{Int64}),
          problem, count, entries, sums, nodes, weights, first)
nlpnet_set_expressions(problem, count, objective, entries, rows, nodes) =
    ccall((:nlpnet_set_expressions, library), Cint,
          (Ptr{Cvoid}, Int64, Ptr{Int64}, Int64, Ptr{Int64}, Ptr{Int64}),
          problem, count, objective, entries, rows, nodes)
nlpnet_evaluate_nodes(problem, x, count, nodes, values, errors, gradient) =
    ccall((:nlpnet_evaluate_nodes, library), Cint,
          (Ptr{Cvoid}, Ptr{Cdouble}, Int64, Ptr{Int64}, Ptr{Cdouble}, Ptr{Cdouble}, Ptr{Cdouble}),
          problem, x, count, nodes, values, errors, gradient)
nlpnet_set_start(problem, x, multipliers) =
    ccall((:nlpnet_set_start, library), Cint, (Ptr{Cvoid}, Ptr{Cdouble}, Ptr{Cdouble}), problem, x, multipliers)
nlpnet_set_warm_start(problem, x, potentials, multipliers, reduced_costs) =
    ccall((:nlpnet_set_warm_start, library), Cint,
          (Ptr{Cvoid}, Ptr{Cdouble}, Ptr{Cdouble}, Ptr{Cdouble}, Ptr{Cdouble}),
          problem, x, potentials, multipliers, reduced_costs)
nlpnet_set_iterate_callback(problem, callback, data) =
    ccall((:nlpnet_set_iterate_callback, library), Cint, (Ptr{Cvoid}, Ptr{Cvoid}, Ptr{Cvoid}), problem, callback, data)
nlpnet_set_poll_callback(problem, callback, data) =
    ccall((:nlpnet_set_poll_callback, library), Cint, (Ptr{Cvoid}, Ptr{Cvoid}, Ptr{Cvoid}), problem, callback, data)
nlpnet_set_log_callback(problem, callback, data) =
    ccall((:nlpnet_set_log_callback, library), Cint, (Ptr{Cvoid}, Ptr{Cvoid}, Ptr{Cvoid}), problem, callback, data)
nlpnet_solve(problem, status) =
    ccall((:nlpnet_solve, library), Cint, (Ptr{Cvoid}, Ptr{Cint}), problem, status)
nlpnet_solve_again(problem, status) =
    ccall((:nlpnet_solve_again, library), Cint, (Ptr{Cvoid}, Ptr{Cint}), problem, status)
nlpnet_resume(problem, status) =
    ccall((:nlpnet_resume, library), Cint, (Ptr{Cvoid}, Ptr{Cint}), problem, status)
nlpnet_jvp(problem, count, supply, slope, lower, upper, limits, x, potentials, multipliers, objective) =
    ccall((:nlpnet_jvp, library), Cint,
          (Ptr{Cvoid}, Int64, Ptr{Cdouble}, Ptr{Cdouble}, Ptr{Cdouble}, Ptr{Cdouble}, Ptr{Cdouble}, Ptr{Cdouble}, Ptr{Cdouble}, Ptr{Cdouble}, Ptr{Cdouble}),
          problem, count, supply, slope, lower, upper, limits, x, potentials, multipliers, objective)
nlpnet_vjp(problem, count, x, potentials, multipliers, objective, supply, slope, lower, upper, limits) =
    ccall((:nlpnet_vjp, library), Cint,
          (Ptr{Cvoid}, Int64, Ptr{Cdouble}, Ptr{Cdouble}, Ptr{Cdouble}, Ptr{Cdouble}, Ptr{Cdouble}, Ptr{Cdouble}, Ptr{Cdouble}, Ptr{Cdouble}, Ptr{Cdouble}),
          problem, count, x, potentials, multipliers, objective, supply, slope, lower, upper, limits)
nlpnet_set_reader_option(problem, name, value) =
    ccall((:nlpnet_set_reader_option, library), Cint, (Ptr{Cvoid}, Cstring, Cstring), problem, name, value)
nlpnet_read(problem, path) =
    ccall((:nlpnet_read, library), Cint, (Ptr{Cvoid}, Cstring), problem, path)
nlpnet_get_numbers(problem, table, column, capacity, out, length) =
    ccall((:nlpnet_get_numbers, library), Cint,
          (Ptr{Cvoid}, Cstring, Cstring, Int64, Ptr{Cdouble}, Ptr{Int64}),
          problem, table, column, capacity, out, length)
nlpnet_get_labels(problem, table, column, capacity, out, length) =
    ccall((:nlpnet_get_labels, library), Cint,
          (Ptr{Cvoid}, Cstring, Cstring, Int64, Ptr{UInt8}, Ptr{Int64}),
          problem, table, column, capacity, out, length)
nlpnet_water_edit(problem, edit, id, properties) =
    ccall((:nlpnet_water_edit, library), Cint, (Ptr{Cvoid}, Cstring, Cstring, Cstring), problem, edit, id, properties)
nlpnet_water_get(problem, part, id, capacity, out, length) =
    ccall((:nlpnet_water_get, library), Cint,
          (Ptr{Cvoid}, Cstring, Cstring, Int64, Ptr{UInt8}, Ptr{Int64}),
          problem, part, id, capacity, out, length)
nlpnet_water_study(problem, study, arguments, status) =
    ccall((:nlpnet_water_study, library), Cint,
          (Ptr{Cvoid}, Cstring, Cstring, Ptr{Cint}),
          problem, study, arguments, status)
nlpnet_water_write(problem, path) =
    ccall((:nlpnet_water_write, library), Cint, (Ptr{Cvoid}, Cstring), problem, path)
nlpnet_set_table(problem, rows, cols, row_start, columns, least_squares, accounts) =
    ccall((:nlpnet_set_table, library), Cint,
          (Ptr{Cvoid}, Int64, Int64, Ptr{Int64}, Ptr{Int64}, Cint, Cint),
          problem, rows, cols, row_start, columns, least_squares, accounts)
nlpnet_set_table_names(problem, length, names) =
    ccall((:nlpnet_set_table_names, library), Cint, (Ptr{Cvoid}, Int64, Ptr{UInt8}), problem, length, names)
nlpnet_set_cells(problem, name, count, values) =
    ccall((:nlpnet_set_cells, library), Cint, (Ptr{Cvoid}, Cstring, Int64, Ptr{Cdouble}), problem, name, count, values)
nlpnet_fix_cells(problem, count, cells, values) =
    ccall((:nlpnet_fix_cells, library), Cint, (Ptr{Cvoid}, Int64, Ptr{Int64}, Ptr{Cdouble}), problem, count, cells, values)
nlpnet_set_total_weights(problem, row_weights, col_weights) =
    ccall((:nlpnet_set_total_weights, library), Cint,
          (Ptr{Cvoid}, Ptr{Cdouble}, Ptr{Cdouble}),
          problem, row_weights, col_weights)
nlpnet_add_block(problem, row_count, rows, col_count, cols, total) =
    ccall((:nlpnet_add_block, library), Cint,
          (Ptr{Cvoid}, Int64, Ptr{Int64}, Int64, Ptr{Int64}, Cdouble),
          problem, row_count, rows, col_count, cols, total)
nlpnet_balance(problem, prior, row_totals, col_totals, cells, status) =
    ccall((:nlpnet_balance, library), Cint,
          (Ptr{Cvoid}, Ptr{Cdouble}, Ptr{Cdouble}, Ptr{Cdouble}, Ptr{Cdouble}, Ptr{Cint}),
          problem, prior, row_totals, col_totals, cells, status)
nlpnet_transport(problem, costs, sources, targets, reg, cells, status) =
    ccall((:nlpnet_transport, library), Cint,
          (Ptr{Cvoid}, Ptr{Cdouble}, Ptr{Cdouble}, Ptr{Cdouble}, Cdouble, Ptr{Cdouble}, Ptr{Cint}),
          problem, costs, sources, targets, reg, cells, status)
nlpnet_set_array(problem, axes, shape, levels, least_ratio, most_ratio) =
    ccall((:nlpnet_set_array, library), Cint,
          (Ptr{Cvoid}, Int64, Ptr{Int64}, Ptr{Int64}, Cdouble, Cdouble),
          problem, axes, shape, levels, least_ratio, most_ratio)
nlpnet_add_margin(problem, count, axes, totals) =
    ccall((:nlpnet_add_margin, library), Cint, (Ptr{Cvoid}, Int64, Ptr{Int64}, Ptr{Cdouble}), problem, count, axes, totals)
nlpnet_rake(problem, prior, cells, status) =
    ccall((:nlpnet_rake, library), Cint, (Ptr{Cvoid}, Ptr{Cdouble}, Ptr{Cdouble}, Ptr{Cint}), problem, prior, cells, status)
nlpnet_set_zones(problem, count, zones, centroid_count, centroids) =
    ccall((:nlpnet_set_zones, library), Cint,
          (Ptr{Cvoid}, Int64, Ptr{Int64}, Int64, Ptr{Int64}),
          problem, count, zones, centroid_count, centroids)
nlpnet_set_turns(problem, count, arcs, next_arcs, penalties) =
    ccall((:nlpnet_set_turns, library), Cint,
          (Ptr{Cvoid}, Int64, Ptr{Int64}, Ptr{Int64}, Ptr{Cdouble}),
          problem, count, arcs, next_arcs, penalties)
nlpnet_add_trips(problem, count, row_start, columns, trips, weight, toll) =
    ccall((:nlpnet_add_trips, library), Cint,
          (Ptr{Cvoid}, Int64, Ptr{Int64}, Ptr{Int64}, Ptr{Cdouble}, Cdouble, Ptr{Cdouble}),
          problem, count, row_start, columns, trips, weight, toll)
nlpnet_set_warm_routes(problem, earlier) =
    ccall((:nlpnet_set_warm_routes, library), Cint,
          (Ptr{Cvoid}, Ptr{Cvoid}),
          problem, earlier)
nlpnet_get_class_flows(problem, class_index, flows) =
    ccall((:nlpnet_get_class_flows, library), Cint,
          (Ptr{Cvoid}, Int64, Ptr{Cdouble}),
          problem, class_index, flows)
nlpnet_get_origin_flows(problem, class_index, origin, flows) =
    ccall((:nlpnet_get_origin_flows, library), Cint,
          (Ptr{Cvoid}, Int64, Int64, Ptr{Cdouble}),
          problem, class_index, origin, flows)
nlpnet_skim(problem, class_index, values, matrix) =
    ccall((:nlpnet_skim, library), Cint,
          (Ptr{Cvoid}, Int64, Ptr{Cdouble}, Ptr{Cdouble}),
          problem, class_index, values, matrix)
nlpnet_select(problem, class_index, count, arcs, matrix) =
    ccall((:nlpnet_select, library), Cint,
          (Ptr{Cvoid}, Int64, Int64, Ptr{Int64}, Ptr{Cdouble}),
          problem, class_index, count, arcs, matrix)
nlpnet_find_paths(problem, class_index, origin, destination, most) =
    ccall((:nlpnet_find_paths, library), Cint,
          (Ptr{Cvoid}, Int64, Int64, Int64, Int64),
          problem, class_index, origin, destination, most)
nlpnet_get_reals(problem, names, capacity, out, length) =
    ccall((:nlpnet_get_reals, library), Cint,
          (Ptr{Cvoid}, Cstring, Int64, Ptr{Cdouble}, Ptr{Int64}),
          problem, names, capacity, out, length)
nlpnet_get_integers(problem, names, capacity, out, length) =
    ccall((:nlpnet_get_integers, library), Cint,
          (Ptr{Cvoid}, Cstring, Int64, Ptr{Int64}, Ptr{Int64}),
          problem, names, capacity, out, length)
nlpnet_get_text(problem, names, capacity, out, length) =
    ccall((:nlpnet_get_text, library), Cint,
          (Ptr{Cvoid}, Cstring, Int64, Ptr{UInt8}, Ptr{Int64}),
          problem, names, capacity, out, length)
