/* The functions of nlpnet.h. Each guards its Go counterpart against the state of the host. */
#include <string.h>

#include "_cgo_export.h"

/* A forked child has the runtime's locks but not its threads, so entering Go would hang. */
static int refuse_forked(void) {
    const char *text = "nlpnet was loaded before this process was forked, and cannot run in it; "
                       "start the process with exec or posix_spawn, or load the library after the fork";
    host_set_error(text, strlen(text));
    return NLPNET_ERROR_FORKED;
}

#define RETURN_FROM_GO(call)         \
    if (host_is_forked()) {          \
        return refuse_forked();      \
    }                                \
    host_state outer = host_leave(); \
    int code = (call);               \
    host_return(outer);              \
    return code

/* cgo cannot declare a parameter const; the Go side only reads these. */
#define IN(array) ((void *)(array))
#define KEY ((uintptr_t)problem)
#define BOUND(function) ((host_callback){(uintptr_t)(function), (uintptr_t)data})

const char *nlpnet_version(void) { return NLPNET_VERSION; }

int nlpnet_create(int64_t variables, nlpnet_problem **problem) {
    if (problem != NULL) {
        *problem = NULL;
    }
    RETURN_FROM_GO(goCreate(variables, (uintptr_t *)problem));
}

int nlpnet_reset(nlpnet_problem *problem, int64_t variables) {
    RETURN_FROM_GO(goReset(KEY, variables));
}

int nlpnet_free(nlpnet_problem *problem) { RETURN_FROM_GO(goFree(KEY)); }

int nlpnet_set_option(nlpnet_problem *problem, const char *name, const char *value) {
    RETURN_FROM_GO(goSetOption(KEY, IN(name), IN(value)));
}

int nlpnet_set_number(nlpnet_problem *problem, const char *name, double value) {
    RETURN_FROM_GO(goSetNumber(KEY, IN(name), value));
}

int nlpnet_reset_options(nlpnet_problem *problem) { RETURN_FROM_GO(goResetOptions(KEY)); }

int nlpnet_set_bounds(nlpnet_problem *problem, const double *lower, const double *upper) {
    RETURN_FROM_GO(goSetBounds(KEY, IN(lower), IN(upper)));
}

int nlpnet_set_network(nlpnet_problem *problem, int64_t nodes, const int64_t *tail,
                       const int64_t *head, const double *supply) {
    RETURN_FROM_GO(goSetNetwork(KEY, nodes, IN(tail), IN(head), IN(supply)));
}

int nlpnet_set_supply(nlpnet_problem *problem, const double *supply) {
    RETURN_FROM_GO(goSetSupply(KEY, IN(supply)));
}

int nlpnet_set_supply_range(nlpnet_problem *problem, const double *least, const double *most) {
    RETURN_FROM_GO(goSetSupplyRange(KEY, IN(least), IN(most)));
}

int nlpnet_set_gains(nlpnet_problem *problem, const double *gain) {
    RETURN_FROM_GO(goSetGains(KEY, IN(gain)));
}

int nlpnet_set_throughput(nlpnet_problem *problem, const double *most) {
    RETURN_FROM_GO(goSetThroughput(KEY, IN(most)));
}

int nlpnet_set_reference(nlpnet_problem *problem, int64_t count, const int64_t *nodes) {
    RETURN_FROM_GO(goSetReference(KEY, count, IN(nodes)));
}

int nlpnet_add_cost(nlpnet_problem *problem, const char *law, int64_t count, const int64_t *arcs,
                    const double *a, const double *b, const double *c, const double *d) {
    RETURN_FROM_GO(goAddCost(KEY, IN(law), count, IN(arcs), IN(a), IN(b), IN(c), IN(d)));
}

int nlpnet_add_separable(nlpnet_problem *problem, int64_t count, const int64_t *arcs,
                         nlpnet_law law, int has_curvature, void *data) {
    RETURN_FROM_GO(goAddSeparable(KEY, count, IN(arcs), BOUND(law), has_curvature));
}

int nlpnet_add_piecewise(nlpnet_problem *problem, int64_t count, const int64_t *arcs,
                         int64_t pieces, const double *breaks, const double *slopes) {
    RETURN_FROM_GO(goAddPiecewise(KEY, count, IN(arcs), pieces, IN(breaks), IN(slopes)));
}

int nlpnet_add_constant(nlpnet_problem *problem, double value) {
    RETURN_FROM_GO(goAddConstant(KEY, value));
}

int nlpnet_transform_cost(nlpnet_problem *problem, double weight, const double *target) {
    RETURN_FROM_GO(goTransformCost(KEY, weight, IN(target)));
}

int nlpnet_price_nodes(nlpnet_problem *problem, int on) {
    RETURN_FROM_GO(goPriceNodes(KEY, on));
}

int nlpnet_evaluate_costs(nlpnet_problem *problem, const double *x, double *value) {
    RETURN_FROM_GO(goEvaluateCosts(KEY, IN(x), value));
}

int nlpnet_clear_costs(nlpnet_problem *problem) { RETURN_FROM_GO(goClearCosts(KEY)); }

int nlpnet_set_objective(nlpnet_problem *problem, nlpnet_function objective,
                         nlpnet_function gradient, void *data) {
    RETURN_FROM_GO(goSetObjective(KEY, BOUND(objective), BOUND(gradient)));
}

int nlpnet_set_rows(nlpnet_problem *problem, int64_t count, const double *lower,
                    const double *upper) {
    RETURN_FROM_GO(goSetRows(KEY, count, IN(lower), IN(upper)));
}

int nlpnet_set_linear_rows(nlpnet_problem *problem, int64_t entries, const int64_t *rows,
                           const int64_t *cols, const double *values) {
    RETURN_FROM_GO(goSetLinearRows(KEY, entries, IN(rows), IN(cols), IN(values)));
}

int nlpnet_set_quadratic(nlpnet_problem *problem, int64_t entries, const int64_t *rows,
                         const int64_t *cols, const double *values) {
    RETURN_FROM_GO(goSetQuadratic(KEY, entries, IN(rows), IN(cols), IN(values)));
}

int nlpnet_set_nonlinear_rows(nlpnet_problem *problem, nlpnet_function function, void *data) {
    RETURN_FROM_GO(goSetNonlinearRows(KEY, BOUND(function)));
}

int nlpnet_set_jacobian(nlpnet_problem *problem, int64_t entries, const int64_t *rows,
                        const int64_t *cols, nlpnet_function jacobian, void *data) {
    RETURN_FROM_GO(goSetJacobian(KEY, entries, IN(rows), IN(cols), BOUND(jacobian)));
}

int nlpnet_set_jacobian_products(nlpnet_problem *problem, nlpnet_product product,
                                 nlpnet_product transpose, void *data) {
    RETURN_FROM_GO(goSetJacobianProducts(KEY, BOUND(product), BOUND(transpose)));
}

int nlpnet_set_hessian(nlpnet_problem *problem, int64_t entries, const int64_t *rows,
                       const int64_t *cols, nlpnet_hessian hessian, void *data) {
    RETURN_FROM_GO(goSetHessian(KEY, entries, IN(rows), IN(cols), BOUND(hessian)));
}

int nlpnet_set_hessian_product(nlpnet_problem *problem, nlpnet_hessian_product product,
                               void *data) {
    RETURN_FROM_GO(goSetHessianProduct(KEY, BOUND(product)));
}

int nlpnet_set_fit(nlpnet_problem *problem, int64_t residuals, const char *loss, double f_scale,
                   const double *x_scale, const double *diff_step, double ftol, double xtol) {
    RETURN_FROM_GO(goSetFit(KEY, residuals, IN(loss), f_scale, IN(x_scale), IN(diff_step), ftol, xtol));
}

int nlpnet_set_loss(nlpnet_problem *problem, nlpnet_law loss, void *data) {
    RETURN_FROM_GO(goSetLoss(KEY, BOUND(loss)));
}

int nlpnet_get_covariance(nlpnet_problem *problem, double *covariance) {
    RETURN_FROM_GO(goGetCovariance(KEY, covariance));
}

int nlpnet_record_constants(nlpnet_problem *problem, int64_t count, const double *values,
                            int64_t *first) {
    RETURN_FROM_GO(goRecordConstants(KEY, count, IN(values), first));
}

int nlpnet_record_operation(nlpnet_problem *problem, const char *name, int64_t count,
                            const int64_t *a, const int64_t *b, const int64_t *c, int64_t *first) {
    RETURN_FROM_GO(goRecordOperation(KEY, IN(name), count, IN(a), IN(b), IN(c), first));
}

int nlpnet_record_sums(nlpnet_problem *problem, int64_t count, int64_t entries, const int64_t *sums,
                       const int64_t *nodes, const double *weights, int64_t *first) {
    RETURN_FROM_GO(goRecordSums(KEY, count, entries, IN(sums), IN(nodes), IN(weights), first));
}

int nlpnet_set_expressions(nlpnet_problem *problem, int64_t count, const int64_t *objective,
                           int64_t entries, const int64_t *rows, const int64_t *nodes) {
    RETURN_FROM_GO(goSetExpressions(KEY, count, IN(objective), entries, IN(rows), IN(nodes)));
}

int nlpnet_evaluate_nodes(nlpnet_problem *problem, const double *x, int64_t count,
                          const int64_t *nodes, double *values, double *errors, double *gradient) {
    RETURN_FROM_GO(goEvaluateNodes(KEY, IN(x), count, IN(nodes), values, errors, gradient));
}

int nlpnet_set_start(nlpnet_problem *problem, const double *x, const double *multipliers) {
    RETURN_FROM_GO(goSetStart(KEY, IN(x), IN(multipliers)));
}

int nlpnet_set_warm_start(nlpnet_problem *problem, const double *x, const double *potentials,
                          const double *multipliers, const double *reduced_costs) {
    RETURN_FROM_GO(goSetWarmStart(KEY, IN(x), IN(potentials), IN(multipliers), IN(reduced_costs)));
}

int nlpnet_set_iterate_callback(nlpnet_problem *problem, nlpnet_iterate callback, void *data) {
    RETURN_FROM_GO(goSetIterateCallback(KEY, BOUND(callback)));
}

int nlpnet_set_poll_callback(nlpnet_problem *problem, nlpnet_poll callback, void *data) {
    RETURN_FROM_GO(goSetPollCallback(KEY, BOUND(callback)));
}

int nlpnet_set_log_callback(nlpnet_problem *problem, nlpnet_log callback, void *data) {
    RETURN_FROM_GO(goSetLogCallback(KEY, BOUND(callback)));
}

int nlpnet_solve(nlpnet_problem *problem, int *status) { RETURN_FROM_GO(goSolve(KEY, status)); }

int nlpnet_solve_again(nlpnet_problem *problem, int *status) {
    RETURN_FROM_GO(goSolveAgain(KEY, status));
}

int nlpnet_resume(nlpnet_problem *problem, int *status) { RETURN_FROM_GO(goResume(KEY, status)); }

int nlpnet_jvp(nlpnet_problem *problem, int64_t count, const double *supply, const double *slope,
               const double *lower, const double *upper, const double *limits, double *x,
               double *potentials, double *multipliers, double *objective) {
    RETURN_FROM_GO(goJVP(KEY, count, IN(supply), IN(slope), IN(lower), IN(upper), IN(limits), x,
                         potentials, multipliers, objective));
}

int nlpnet_vjp(nlpnet_problem *problem, int64_t count, const double *x, const double *potentials,
               const double *multipliers, const double *objective, double *supply, double *slope,
               double *lower, double *upper, double *limits) {
    RETURN_FROM_GO(goVJP(KEY, count, IN(x), IN(potentials), IN(multipliers), IN(objective), supply,
                         slope, lower, upper, limits));
}

int nlpnet_set_reader_option(nlpnet_problem *problem, const char *name, const char *value) {
    RETURN_FROM_GO(goSetReaderOption(KEY, IN(name), IN(value)));
}

int nlpnet_read(nlpnet_problem *problem, const char *path) { RETURN_FROM_GO(goRead(KEY, IN(path))); }

int nlpnet_get_numbers(nlpnet_problem *problem, const char *table, const char *column,
                       int64_t capacity, double *out, int64_t *length) {
    RETURN_FROM_GO(goGetNumbers(KEY, IN(table), IN(column), capacity, out, length));
}

int nlpnet_get_labels(nlpnet_problem *problem, const char *table, const char *column,
                      int64_t capacity, char *out, int64_t *length) {
    RETURN_FROM_GO(goGetLabels(KEY, IN(table), IN(column), capacity, out, length));
}

int nlpnet_water_edit(nlpnet_problem *problem, const char *edit, const char *id, const char *properties) {
    RETURN_FROM_GO(goWaterEdit(KEY, IN(edit), IN(id), IN(properties)));
}

int nlpnet_water_get(nlpnet_problem *problem, const char *part, const char *id, int64_t capacity,
                     char *out, int64_t *length) {
    RETURN_FROM_GO(goWaterGet(KEY, IN(part), IN(id), capacity, out, length));
}

int nlpnet_water_study(nlpnet_problem *problem, const char *study, const char *arguments, int *status) {
    RETURN_FROM_GO(goWaterStudy(KEY, IN(study), IN(arguments), status));
}

int nlpnet_water_write(nlpnet_problem *problem, const char *path) {
    RETURN_FROM_GO(goWaterWrite(KEY, IN(path)));
}

int nlpnet_set_table(nlpnet_problem *problem, int64_t rows, int64_t cols, const int64_t *row_start,
                     const int64_t *columns, int least_squares, int accounts) {
    RETURN_FROM_GO(goSetTable(KEY, rows, cols, IN(row_start), IN(columns), least_squares, accounts));
}

int nlpnet_set_table_names(nlpnet_problem *problem, int64_t length, const char *names) {
    RETURN_FROM_GO(goSetTableNames(KEY, length, IN(names)));
}

int nlpnet_set_cells(nlpnet_problem *problem, const char *name, int64_t count, const double *values) {
    RETURN_FROM_GO(goSetCells(KEY, IN(name), count, IN(values)));
}

int nlpnet_fix_cells(nlpnet_problem *problem, int64_t count, const int64_t *cells, const double *values) {
    RETURN_FROM_GO(goFixCells(KEY, count, IN(cells), IN(values)));
}

int nlpnet_set_total_weights(nlpnet_problem *problem, const double *row_weights, const double *col_weights) {
    RETURN_FROM_GO(goSetTotalWeights(KEY, IN(row_weights), IN(col_weights)));
}

int nlpnet_add_block(nlpnet_problem *problem, int64_t row_count, const int64_t *rows,
                     int64_t col_count, const int64_t *cols, double total) {
    RETURN_FROM_GO(goAddBlock(KEY, row_count, IN(rows), col_count, IN(cols), total));
}

int nlpnet_balance(nlpnet_problem *problem, const double *prior, const double *row_totals,
                   const double *col_totals, double *cells, int *status) {
    RETURN_FROM_GO(goBalance(KEY, IN(prior), IN(row_totals), IN(col_totals), cells, status));
}

int nlpnet_transport(nlpnet_problem *problem, const double *costs, const double *sources,
                     const double *targets, double reg, double *cells, int *status) {
    RETURN_FROM_GO(goTransport(KEY, IN(costs), IN(sources), IN(targets), reg, cells, status));
}

int nlpnet_set_array(nlpnet_problem *problem, int64_t axes, const int64_t *shape, const int64_t *levels,
                     double least_ratio, double most_ratio) {
    RETURN_FROM_GO(goSetArray(KEY, axes, IN(shape), IN(levels), least_ratio, most_ratio));
}

int nlpnet_add_margin(nlpnet_problem *problem, int64_t count, const int64_t *axes, const double *totals) {
    RETURN_FROM_GO(goAddMargin(KEY, count, IN(axes), IN(totals)));
}

int nlpnet_rake(nlpnet_problem *problem, const double *prior, double *cells, int *status) {
    RETURN_FROM_GO(goRake(KEY, IN(prior), cells, status));
}

int nlpnet_set_zones(nlpnet_problem *problem, int64_t count, const int64_t *zones,
                     int64_t centroid_count, const int64_t *centroids) {
    RETURN_FROM_GO(goSetZones(KEY, count, IN(zones), centroid_count, IN(centroids)));
}

int nlpnet_set_turns(nlpnet_problem *problem, int64_t count, const int64_t *arcs,
                     const int64_t *next_arcs, const double *penalties) {
    RETURN_FROM_GO(goSetTurns(KEY, count, IN(arcs), IN(next_arcs), IN(penalties)));
}

int nlpnet_add_trips(nlpnet_problem *problem, int64_t count, const int64_t *row_start,
                     const int64_t *columns, const double *trips, double weight, const double *toll) {
    RETURN_FROM_GO(goAddTrips(KEY, count, IN(row_start), IN(columns), IN(trips), weight, IN(toll)));
}

int nlpnet_set_warm_routes(nlpnet_problem *problem, nlpnet_problem *earlier) {
    RETURN_FROM_GO(goSetWarmRoutes(KEY, (uintptr_t)earlier));
}

int nlpnet_get_class_flows(nlpnet_problem *problem, int64_t class_index, double *flows) {
    RETURN_FROM_GO(goGetClassFlows(KEY, class_index, flows));
}

int nlpnet_get_origin_flows(nlpnet_problem *problem, int64_t class_index, int64_t origin,
                            double *flows) {
    RETURN_FROM_GO(goGetOriginFlows(KEY, class_index, origin, flows));
}

int nlpnet_skim(nlpnet_problem *problem, int64_t class_index, const double *values, double *matrix) {
    RETURN_FROM_GO(goSkim(KEY, class_index, IN(values), matrix));
}

int nlpnet_select(nlpnet_problem *problem, int64_t class_index, int64_t count, const int64_t *arcs,
                  double *matrix) {
    RETURN_FROM_GO(goSelect(KEY, class_index, count, IN(arcs), matrix));
}

int nlpnet_find_paths(nlpnet_problem *problem, int64_t class_index, int64_t origin,
                      int64_t destination, int64_t most) {
    RETURN_FROM_GO(goFindPaths(KEY, class_index, origin, destination, most));
}

int nlpnet_get_reals(nlpnet_problem *problem, const char *names, int64_t capacity, double *out,
                     int64_t *length) {
    RETURN_FROM_GO(goGetReals(KEY, IN(names), capacity, out, length));
}

int nlpnet_get_integers(nlpnet_problem *problem, const char *names, int64_t capacity,
                        int64_t *out, int64_t *length) {
    RETURN_FROM_GO(goGetIntegers(KEY, IN(names), capacity, out, length));
}

int nlpnet_get_text(nlpnet_problem *problem, const char *names, int64_t capacity, char *out,
                    int64_t *length) {
    RETURN_FROM_GO(goGetText(KEY, IN(names), capacity, out, length));
}
