/* nlpnet: nonlinear network flows and large sparse nonlinear programs.
 *
 *   minimise    the sum of the arc costs + objective(x)
 *   subject to  outflow - inflow = supply at every node           (optional)
 *               row_lower <= A x + rows(x) <= row_upper           (optional)
 *               lower <= x <= upper
 *
 * Create a problem, describe it, solve it, read the result. Then change any part and solve
 * again: orderings and factor analyses are kept while the structure stays the same.
 *
 * Every function that returns int returns NLPNET_OK or an error code, and a call that fails
 * changes nothing. How a run ended is its status, which is not an error.
 * The library copies the arrays that it is given and keeps no pointer to them. An array of
 * no entries may be NULL; any other may be NULL only where that is said. INFINITY is no bound.
 * Different problems may be used on different threads at once. Nothing is printed unless
 * the option "verbose" is set.
 *
 * SPDX-License-Identifier: MIT
 */
#ifndef NLPNET_H
#define NLPNET_H

#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* The release of this header; nlpnet_version gives that of the library. */
#define NLPNET_VERSION "0.2.0"

/* A problem, its options and its last result. The pointer is a key and is never followed,
 * so one that is null, freed or made up is answered with NLPNET_ERROR_HANDLE. */
typedef struct nlpnet_problem nlpnet_problem;

/* What a call returns. */
enum nlpnet_error {
    NLPNET_OK = 0,
    NLPNET_ERROR_INPUT = 1,    /* an argument, an option or a file is malformed */
    NLPNET_ERROR_HANDLE = 2,   /* the problem is null, freed or was never created */
    NLPNET_ERROR_BUSY = 3,     /* the problem is inside another call, on this thread or another */
    NLPNET_ERROR_MEMORY = 4,   /* the work was refused because it would not fit */
    NLPNET_ERROR_CALLBACK = 5, /* a callback returned NLPNET_ABORT or an unknown value */
    NLPNET_ERROR_FILE = 6,     /* a file could not be opened or read */
    NLPNET_ERROR_FORKED = 7,   /* the library was loaded before this process was forked */
    NLPNET_ERROR_INTERNAL = 8  /* a fault in the library, which is still safe to use */
};

/* Why a run ended. The first two mean that the point passed the optimality check. */
enum nlpnet_status {
    NLPNET_OPTIMAL = 0,
    NLPNET_ACCEPTABLE = 1,
    NLPNET_INFEASIBLE = 2,
    NLPNET_UNBOUNDED = 3,
    NLPNET_ITERATION_LIMIT = 4,
    NLPNET_TIME_LIMIT = 5,
    NLPNET_INTERRUPTED = 6,
    NLPNET_EVALUATION_ERROR = 7,
    NLPNET_STALLED = 8
};

/* What a callback returns. */
enum nlpnet_reply {
    NLPNET_CONTINUE = 0,
    NLPNET_UNDEFINED = 1, /* no value at this x, so shorten the step; writing NaN does the same */
    NLPNET_STOP = 2,      /* end with the best point so far and the status NLPNET_INTERRUPTED */
    NLPNET_ABORT = 3      /* end with no result and NLPNET_ERROR_CALLBACK */
};

/* ---- Callbacks ---------------------------------------------------------------------------
 *
 * They run only on the thread that called nlpnet_solve, under its floating-point settings,
 * and only with x inside the bounds. Their arrays last for the call. They must write every
 * entry of their output, and must return: no longjmp and no C++ exception may pass through
 * the library. They may solve other problems. `data` is the pointer given with the callback.
 * One that switches to another coroutine must return on its own thread, and only after every
 * solve that has since begun on that thread has ended.
 */

/* Writes the `count` values of a function of the n variables. */
typedef int (*nlpnet_function)(int64_t n, const double *x, int64_t count, double *out, void *data);

/* Writes a cost, its slope and its second derivative for each of `count` flows. curvature is
 * NULL for a law that was added without one. */
typedef int (*nlpnet_law)(int64_t count, const double *x, double *value, double *slope,
                          double *curvature, void *data);

/* Multiplies v, of `length` entries, by a matrix that depends on x. */
typedef int (*nlpnet_product)(int64_t n, const double *x, int64_t length, const double *v,
                              int64_t count, double *out, void *data);

/* Writes `count` second derivatives of weight * objective + sum(row_weights[i] * rows[i]). */
typedef int (*nlpnet_hessian)(int64_t n, const double *x, double weight, int64_t m,
                              const double *row_weights, int64_t count, double *out, void *data);

/* Multiplies v by the matrix of nlpnet_hessian. v and out have n entries. */
typedef int (*nlpnet_hessian_product)(int64_t n, const double *x, double weight, int64_t m,
                                      const double *row_weights, const double *v, double *out,
                                      void *data);

/* Sees an iterate. residuals holds the method's estimates of feasibility, stationarity and
 * complementarity, and step is the fraction of the full step that was taken. */
typedef int (*nlpnet_iterate)(int64_t iteration, int64_t n, const double *x, double objective,
                              const double *residuals, double step, void *data);

/* Is asked about every 20 ms, even inside a factorisation, whether to go on. */
typedef int (*nlpnet_poll)(void *data);

/* Receives whole lines of the iteration table. */
typedef void (*nlpnet_log)(const char *text, void *data);

/* ---- The library ------------------------------------------------------------------------- */

/* The release, such as "0.1.0". */
const char *nlpnet_version(void);

/* Why the last failed call on this thread failed, or "". It lasts until the next one fails. */
const char *nlpnet_last_error(void);

/* ---- Problems and options ---------------------------------------------------------------- */

/* Makes a problem in `variables` variables, which for a network is the number of arcs.
 * No size may pass 500,000,000. *problem is NULL after a failure. */
int nlpnet_create(int64_t variables, nlpnet_problem **problem);

/* Makes the problem as nlpnet_create would, but keeps its orderings and analyses in case the
 * next description has the same structure. */
int nlpnet_reset(nlpnet_problem *problem, int64_t variables);

int nlpnet_free(nlpnet_problem *problem);

/* Sets an option by the name that it has in every language, such as "method", "tol",
 * "max_iter", "time_limit", "threads" or "verbose". One more exists only here: "index_base"
 * is 0 or 1, the number of the first node, variable and row in the calls that follow. */
int nlpnet_set_option(nlpnet_problem *problem, const char *name, const char *value);
int nlpnet_set_number(nlpnet_problem *problem, const char *name, double value);

/* Gives every option but "index_base" its default, and removes the iterate, poll and log callbacks. */
int nlpnet_reset_options(nlpnet_problem *problem);

/* One entry for each variable. Until they are set, flows are nonnegative and the variables
 * of a problem without a network are free. */
int nlpnet_set_bounds(nlpnet_problem *problem, const double *lower, const double *upper);

/* ---- Networks and arc costs -------------------------------------------------------------- */

/* Makes variable j the flow from node tail[j] to node head[j]. supply has `nodes` entries. */
int nlpnet_set_network(nlpnet_problem *problem, int64_t nodes, const int64_t *tail,
                       const int64_t *head, const double *supply);
int nlpnet_set_supply(nlpnet_problem *problem, const double *supply);

/* Lets each node's outflow - inflow lie from least to most, until nlpnet_set_supply fixes it again. */
int nlpnet_set_supply_range(nlpnet_problem *problem, const double *least, const double *most);

/* Arc j takes x from its tail and brings gain[j] x to its head. NULL makes every gain 1. */
int nlpnet_set_gains(nlpnet_problem *problem, const double *gain);

/* The most that each node's entering arcs may bring, or NULL for no limits. */
int nlpnet_set_throughput(nlpnet_problem *problem, const double *most);

/* Nodes, at most one in each component, whose potential is zero unless ranges or gains fix it. */
int nlpnet_set_reference(nlpnet_problem *problem, int64_t count, const int64_t *nodes);

/* Adds a built-in cost on `count` arcs, or with arcs NULL on all the variables, which `count`
 * must then number. Each parameter has `count` entries; those that the law lacks are NULL.
 *
 *   "linear"     a x
 *   "quadratic"  a x^2
 *   "power"      a |x|^b, with b > 1
 *   "entropy"    x (log(x / a) - 1)
 *   "bpr"        the integral of a (1 + c (x / b)^d)
 *   "conical"    the integral of a (2 + sqrt(s^2 + e^2) - s - e), with c > 1,
 *                s = c (1 - x / b) and e = (2 c - 1) / (2 c - 2)
 *   "akcelik"    the integral of a + c / 4 (v - 1 + sqrt((v - 1)^2 + 8 d v / b)), with v = x / b
 *   "delay"      x / (a - x)
 *   "absolute"   a |x|, with a >= 0
 *   "pump"       minus the integral of sqrt(b (a - x^2))
 */
int nlpnet_add_cost(nlpnet_problem *problem, const char *law, int64_t count, const int64_t *arcs,
                    const double *a, const double *b, const double *c, const double *d);

/* Adds a cost of your own, with arcs as above. If has_curvature is 0 it is differenced. */
int nlpnet_add_separable(nlpnet_problem *problem, int64_t count, const int64_t *arcs,
                         nlpnet_law law, int has_curvature, void *data);

/* Adds a convex cost that is zero at zero, with arcs as above. Each arc has `pieces` slopes and one
 * break fewer, stored arc by arc. Slope k holds up to break k, and the last slope beyond. */
int nlpnet_add_piecewise(nlpnet_problem *problem, int64_t count, const int64_t *arcs,
                         int64_t pieces, const double *breaks, const double *slopes);

int nlpnet_add_constant(nlpnet_problem *problem, double value);

/* Makes the last cost added weight * cost(x - target). target has its `count` entries, or is NULL. */
int nlpnet_transform_cost(nlpnet_problem *problem, double weight, const double *target);

/* While `on` is not 0, the costs that are added price the outflow - inflow of nodes, which then take
 * the place of arcs in their arguments and in nlpnet_evaluate_costs. The network needs a supply range.
 * Meanwhile nlpnet_set_objective, _set_hessian and _set_hessian_product describe a second objective,
 * whose x has an entry for every node, and which is added to that of the flows. */
int nlpnet_price_nodes(nlpnet_problem *problem, int on);

/* The sum of the costs that the functions above have added, at x. */
int nlpnet_evaluate_costs(nlpnet_problem *problem, const double *x, double *value);

/* Removes every such cost. */
int nlpnet_clear_costs(nlpnet_problem *problem);

/* ---- General objectives and constraint rows, with or without a network -------------------
 *
 * A NULL callback removes that part, and derivatives that are absent are approximated.
 * A sparse matrix has its entry k at (rows[k], cols[k]); repeated positions add.
 */

/* objective writes one value, and gradient one for each variable. */
int nlpnet_set_objective(nlpnet_problem *problem, nlpnet_function objective,
                         nlpnet_function gradient, void *data);

/* Sets the number of rows and their limits, equal for an equation. Call it before the rest. */
int nlpnet_set_rows(nlpnet_problem *problem, int64_t count, const double *lower,
                    const double *upper);

/* Sets A. A network is recognised in rows given this way, but not in a callback. */
int nlpnet_set_linear_rows(nlpnet_problem *problem, int64_t entries, const int64_t *rows,
                           const int64_t *cols, const double *values);

/* Adds x'Qx / 2 to the objective, in place of an earlier Q. The entries list each off-diagonal pair
 * once, in either triangle. With a "linear" cost and A, that states a quadratic program. */
int nlpnet_set_quadratic(nlpnet_problem *problem, int64_t entries, const int64_t *rows,
                         const int64_t *cols, const double *values);

/* function writes the nonlinear part of every row, which is 0 for a linear row. */
int nlpnet_set_nonlinear_rows(nlpnet_problem *problem, nlpnet_function function, void *data);

/* jacobian writes the derivatives of the nonlinear part, in the order of the positions.
 * Positions without a callback make differencing cheaper. */
int nlpnet_set_jacobian(nlpnet_problem *problem, int64_t entries, const int64_t *rows,
                        const int64_t *cols, nlpnet_function jacobian, void *data);

/* Products J v and J' v, which can stand in for the entries of that Jacobian. */
int nlpnet_set_jacobian_products(nlpnet_problem *problem, nlpnet_product product,
                                 nlpnet_product transpose, void *data);

/* The positions list each off-diagonal pair once, in either triangle. Arc costs are not part
 * of this matrix: the library adds them. */
int nlpnet_set_hessian(nlpnet_problem *problem, int64_t entries, const int64_t *rows,
                       const int64_t *cols, nlpnet_hessian hessian, void *data);

/* Products, which can stand in for the entries of that Hessian. */
int nlpnet_set_hessian_product(nlpnet_problem *problem, nlpnet_hessian_product product,
                               void *data);

/* ---- Least squares ----------------------------------------------------------------------- */

/* Makes the last `residuals` rows no constraints. Each has two equal limits, and its value less
 * that limit is a residual r. The objective, which can have no other part, is the sum of
 * f_scale^2 loss(r^2 / f_scale^2) / 2, where loss is "linear", "soft_l1", "huber", "cauchy" or
 * "arctan". x_scale has a typical size for each variable, and diff_step a relative step for
 * differences; either may be NULL. The run goes on while a step would both lower the objective by
 * over ftol of itself and move a variable by over xtol of itself; 1e-8 suits both. */
int nlpnet_set_fit(nlpnet_problem *problem, int64_t residuals, const char *loss, double f_scale,
                   const double *x_scale, const double *diff_step, double ftol, double xtol);

/* Replaces the fit's loss by a function, which writes its value and both derivatives. */
int nlpnet_set_loss(nlpnet_problem *problem, nlpnet_law loss, void *data);

/* After a fit, writes the covariance of x: a number for each pair of variables. */
int nlpnet_get_covariance(nlpnet_problem *problem, double *covariance);

/* ---- Expressions -------------------------------------------------------------------------
 *
 * Functions that are recorded as expressions need no callbacks, and have exact sparse derivatives.
 * The record is a list of nodes, of which the first are the variables. Each nlpnet_record_ call
 * appends `count` nodes, and writes the number of the first to *first. An operand is any node
 * before the one that it makes, even one of the same call. nlpnet_reset empties the record.
 */

int nlpnet_record_constants(nlpnet_problem *problem, int64_t count, const double *values,
                            int64_t *first);

/* New node k is a function of the nodes a[k], b[k] and c[k]; operands that it lacks are NULL.
 * The names, such as "add", "multiply", "exp" and "where", are listed in docs/tracing.md. */
int nlpnet_record_operation(nlpnet_problem *problem, const char *name, int64_t count,
                            const int64_t *a, const int64_t *b, const int64_t *c, int64_t *first);

/* New node i is the sum of weights[k] times node nodes[k], over every k with sums[k] equal to i. */
int nlpnet_record_sums(nlpnet_problem *problem, int64_t count, int64_t entries, const int64_t *sums,
                       const int64_t *nodes, const double *weights, int64_t *first);

/* Adds the `count` nodes in `objective` to the objective, and node nodes[k] to row rows[k], in
 * place of those of an earlier call. A network is recognised in the rows that prove linear. */
int nlpnet_set_expressions(nlpnet_problem *problem, int64_t count, const int64_t *objective,
                           int64_t entries, const int64_t *rows, const int64_t *nodes);

/* Writes the values of `count` nodes at x. Unless they are NULL, errors receives a bound on the
 * rounding error of each, and gradient that of their sum, with one entry for each variable. */
int nlpnet_evaluate_nodes(nlpnet_problem *problem, const double *x, int64_t count,
                          const int64_t *nodes, double *values, double *errors, double *gradient);

/* ---- Solving ----------------------------------------------------------------------------- */

/* Guesses of x and of the rows' multipliers. Either may be NULL, for no guess. */
int nlpnet_set_start(nlpnet_problem *problem, const double *x, const double *multipliers);

/* Makes the next solve, and only that one, start from these arrays of an earlier result. */
int nlpnet_set_warm_start(nlpnet_problem *problem, const double *x, const double *potentials,
                          const double *multipliers, const double *reduced_costs);

int nlpnet_set_iterate_callback(nlpnet_problem *problem, nlpnet_iterate callback, void *data);
int nlpnet_set_poll_callback(nlpnet_problem *problem, nlpnet_poll callback, void *data);

/* Sends what "verbose" prints to the callback instead of standard output. */
int nlpnet_set_log_callback(nlpnet_problem *problem, nlpnet_log callback, void *data);

/* Solves, and writes an nlpnet_status. At every status the result is the best point found.
 * After an error the problem has no result. */
int nlpnet_solve(nlpnet_problem *problem, int *status);

/* Solves from the last result, after supplies, bounds or costs have changed. */
int nlpnet_solve_again(nlpnet_problem *problem, int *status);

/* Solves as a continuation of the last solve, even across nlpnet_reset: its iterations, evaluations and
 * time count towards the limits and the totals. Use it after a callback has stopped a run so that the
 * problem can be described again, as with a larger pattern. */
int nlpnet_resume(nlpnet_problem *problem, int *status);

/* ---- Sensitivities -----------------------------------------------------------------------
 *
 * These need a solve with the option "sensitivity" that ended at a solution. supply and potentials
 * have an entry for each node, limits and multipliers one for each row, objective one, and the rest
 * one for each variable; and that for each of `count` directions, one after another. An input that
 * is NULL is zero, and an output that is NULL is not written.
 */

/* Writes how the answer moves with the supplies, the objective's gradient, the bounds, and both
 * limits of each row. */
int nlpnet_jvp(nlpnet_problem *problem, int64_t count, const double *supply, const double *slope,
               const double *lower, const double *upper, const double *limits, double *x,
               double *potentials, double *multipliers, double *objective);

/* The transpose: writes the gradient, by those data, of a weighted sum of the answer's parts. */
int nlpnet_vjp(nlpnet_problem *problem, int64_t count, const double *x, const double *potentials,
               const double *multipliers, const double *objective, double *supply, double *slope,
               double *lower, double *upper, double *limits);

/* ---- Files -------------------------------------------------------------------------------
 *
 * A problem read from a file is steered, solved and asked for its results like any other,
 * but only a water network can be changed. It also answers in tables, under the file's own names.
 */

/* Sets an option of the next nlpnet_read, such as "format", "nodes" or "trips". */
int nlpnet_set_reader_option(nlpnet_problem *problem, const char *name, const char *value);

/* Replaces the problem with a file's: .nl, .mps, .csv, .xlsx, .min, .inp or .tntp, or a GMNS folder's.
 * The options stay. */
int nlpnet_read(nlpnet_problem *problem, const char *path);

/* Write a column of one of the answer's tables, or with column NULL all its columns of that
 * kind, one after another. capacity, out and length are as under Results. A missing number is
 * NaN. Each label is UTF-8 and ends with a zero, which the length counts. A file that holds a
 * plain network also has the tables "data.arcs" and "data.nodes", which need no solve.
 * docs/traffic.md lists those of a road network and of a file of trips. */
int nlpnet_get_numbers(nlpnet_problem *problem, const char *table, const char *column,
                       int64_t capacity, double *out, int64_t *length);
int nlpnet_get_labels(nlpnet_problem *problem, const char *table, const char *column,
                      int64_t capacity, char *out, int64_t *length);

/* ---- Water networks ----------------------------------------------------------------------
 *
 * A problem read from an .inp file can be changed, studied and written. `properties` and
 * `arguments` are JSON objects in the file's units, or NULL for none; docs/water-reference.md lists
 * their names. In nlpnet_set_warm_start, x is the flows and potentials the heads, and the rest is not read.
 */

/* edit is "set_link", "add_link", "remove_link", the same for a node, "set_pattern",
 * "set_curve", "set_section" or "set_options", which does not read id. */
int nlpnet_water_edit(nlpnet_problem *problem, const char *edit, const char *id, const char *properties);

/* Writes the properties of a "link", "node", "pattern", "curve" or "section" as JSON. Two parts do not
 * read id: "network", for its IDs and units, and "file", for the text that nlpnet_water_write would
 * write. capacity, out and length are as in nlpnet_get_text. */
int nlpnet_water_get(nlpnet_problem *problem, const char *part, const char *id, int64_t capacity,
                     char *out, int64_t *length);

/* Replaces the result with that of "simulate", "fire_flow", "closures", "derivatives" or
 * "calibrate", whose answer is in its tables and its report, and writes an nlpnet_status. */
int nlpnet_water_study(nlpnet_problem *problem, const char *study, const char *arguments, int *status);

/* Writes the network as an .inp file, or on any failure leaves the old file as it was. */
int nlpnet_water_write(nlpnet_problem *problem, const char *path);

/* ---- Balancing a table -------------------------------------------------------------------
 *
 * The problem's variables are the table's stored cells, row by row. Zero cells stay zero.
 */

/* Makes the problem a table. A dense one has row_start and columns NULL. In a sparse one, row i
 * has the cells from row_start[i] up to row_start[i + 1], and cell k is in column columns[k].
 * If least_squares is 0 the objective is cross-entropy, whose answer is that of RAS and GRAS.
 * Unless accounts is 0, the table is square and each row must sum to the same as its column. */
int nlpnet_set_table(nlpnet_problem *problem, int64_t rows, int64_t cols, const int64_t *row_start,
                     const int64_t *columns, int least_squares, int accounts);

/* Names the rows and then the columns in messages; for an array, its axes and then the levels of
 * each in turn. Each name ends with a zero, which `length` counts. */
int nlpnet_set_table_names(nlpnet_problem *problem, int64_t length, const char *names);

/* Sets the cells' "lower" or "upper" bounds, or their "weights" in the objective. count is the
 * number of cells, or 1 for one value for all the nonzero cells, or 0 to remove them. */
int nlpnet_set_cells(nlpnet_problem *problem, const char *name, int64_t count, const double *values);

/* Holds each of `count` cells at a value, which takes the place of its prior and its bounds.
 * It replaces the cells that an earlier call fixed. */
int nlpnet_fix_cells(nlpnet_problem *problem, int64_t count, const int64_t *cells, const double *values);

/* Lets totals give. A sum t with the total T and the weight w adds w (t log(t / T) - t + T) to the
 * objective, or w (t - T)^2 under least squares. INFINITY, or a NULL list, is exact. */
int nlpnet_set_total_weights(nlpnet_problem *problem, const double *row_weights, const double *col_weights);

/* Fixes the sum of the cells where some rows and columns cross. */
int nlpnet_add_block(nlpnet_problem *problem, int64_t row_count, const int64_t *rows,
                     int64_t col_count, const int64_t *cols, double total);

/* Writes to `cells` the table nearest to `prior` that meets the totals, and an nlpnet_status.
 * Neither array is copied, so they must not overlap. Either list of totals may be NULL, and a
 * total may be NaN, where it is not known. The result has no x. Its nodes are the rows and then
 * the columns, its arcs are the cells, and its rows are the blocks. */
int nlpnet_balance(nlpnet_problem *problem, const double *prior, const double *row_totals,
                   const double *col_totals, double *cells, int *status);

/* Writes to `cells` the plan that sends the sources, by row, to the targets, by column, at the least sum of
 * costs x + reg x (log x - 1). reg may be 0. A cost of INFINITY, or one that a sparse table does not store,
 * bans its pair. The table has only its layout and its names; the arrays and the result are as in nlpnet_balance. */
int nlpnet_transport(nlpnet_problem *problem, const double *costs, const double *sources,
                     const double *targets, double reg, double *cells, int *status);

/* Makes the problem an array to rake, whose axis a has shape[a] levels. With levels NULL the
 * variables are all its cells, and the last axis varies fastest. Otherwise they are n records, as in
 * a survey, and record k has the level levels[a * n + k] on axis a. Each cell over its prior stays
 * between least_ratio and most_ratio, which are 0 and INFINITY for no limit. */
int nlpnet_set_array(nlpnet_problem *problem, int64_t axes, const int64_t *shape, const int64_t *levels,
                     double least_ratio, double most_ratio);

/* Gives the array's sums over every axis but these `count`. totals has an entry for each combination
 * of their levels, the last varying fastest, which is NaN where it is not known. */
int nlpnet_add_margin(nlpnet_problem *problem, int64_t count, const int64_t *axes, const double *totals);

/* Is nlpnet_balance for an array, under cross-entropy. The result's rows are the entries of the margins. */
int nlpnet_rake(nlpnet_problem *problem, const double *prior, double *cells, int *status);

/* ---- Many commodities --------------------------------------------------------------------
 *
 * Give a network with no supplies, and costs that are convex and never fall. They and the upper
 * bounds apply to each arc's total. Then give zones and trips, and call nlpnet_solve, or
 * nlpnet_solve_again to start from the last routes. Classes and zones are counted in the order
 * given, from index_base. Matrices go from zone to zone, row by row. docs/routing.md has the rest.
 */

/* Makes the problem one of routing, and forgets any earlier trips and turns. zones lists nodes, and
 * NULL with a count of all the nodes means every one. No route passes through a centroid. */
int nlpnet_set_zones(nlpnet_problem *problem, int64_t count, const int64_t *zones,
                     int64_t centroid_count, const int64_t *centroids);

/* The cost of going from each arc straight on to its next arc. INFINITY is a ban. */
int nlpnet_set_turns(nlpnet_problem *problem, int64_t count, const int64_t *arcs,
                     const int64_t *next_arcs, const double *penalties);

/* Adds a class of vehicles. trips has count entries: the whole matrix if row_start and columns are
 * NULL, and else its compressed rows. weight is each vehicle's part in an arc's total. toll is NULL
 * or the class's own cost on each arc, where INFINITY closes the arc to it. */
int nlpnet_add_trips(nlpnet_problem *problem, int64_t count, const int64_t *row_start,
                     const int64_t *columns, const double *trips, double weight, const double *toll);

/* Starts the next solve from the routes of a problem with the same numbering of the nodes. Its arcs
 * are matched by their ends, so either may lack some. */
int nlpnet_set_warm_routes(nlpnet_problem *problem, nlpnet_problem *earlier);

/* A class's flow on each arc, in vehicles, and the part of that which comes from one zone. The split
 * among classes, origins and routes is not unique; all these calls give the proportional one. */
int nlpnet_get_class_flows(nlpnet_problem *problem, int64_t class_index, double *flows);
int nlpnet_get_origin_flows(nlpnet_problem *problem, int64_t class_index, int64_t origin,
                            double *flows);

/* The least cost with every toll if values is NULL, and else the mean sum of the arcs' values along
 * the routes in use. */
int nlpnet_skim(nlpnet_problem *problem, int64_t class_index, const double *values, double *matrix);

/* The trips that use at least one of some arcs. */
int nlpnet_select(nlpnet_problem *problem, int64_t class_index, int64_t count, const int64_t *arcs,
                  double *matrix);

/* Finds the busiest routes between two zones, and at most so many. The result then has path_flows,
 * path_lengths, and in path_arcs the arcs of one route after another. It always has relative_gap,
 * the share of the trips that fits, and for those that have no route unreachable_trips and
 * unreachable_pairs: a class, an origin and a destination for each. */
int nlpnet_find_paths(nlpnet_problem *problem, int64_t class_index, int64_t origin,
                      int64_t destination, int64_t most);

/* ---- Results -----------------------------------------------------------------------------
 *
 * `names` is one name, or several with spaces between, whose values are then written one
 * after another. *length, unless length is NULL, receives the number of entries. Pass out as
 * NULL and capacity as 0 to ask for that alone; any other capacity below it is an error.
 */

/*   x, reduced_costs    one for each variable
 *   potentials          one for each node; zero at the lowest node of each component
 *   supply, throughput_prices
 *                       one for each node if there is a supply range, or a throughput; else empty
 *   multipliers         one for each row
 *   objective, feasibility, stationarity, complementarity, penalty, seconds
 *   shortfall           how far an infeasible problem is from feasible
 *   infeasible_multipliers, infeasible_potentials, infeasible_throughput_prices
 *                       a Farkas vector, by row and by node; empty without such a proof
 *   ray                 a direction in which an unbounded objective falls, or empty
 *   totals              after nlpnet_balance, the sum of each row and then of each column
 *   fit_residuals, fit_gradient, fit_jacobian
 *                       after a fit; the Jacobian is weighted by the loss, and its entries stand
 *                       at the integers fit_rows and fit_cols
 *
 * Each multiplier is the derivative of the optimal objective by its right-hand side.
 * The names of nlpnet_get_integers are accepted too. */
int nlpnet_get_reals(nlpnet_problem *problem, const char *names, int64_t capacity, double *out,
                     int64_t *length);

/*   iterations, minor_iterations, evaluations
 *   infeasible_nodes    a set whose net supply cannot cross its boundary
 *   infeasible_arcs     the boundary arcs whose bounds stop it
 *   infeasible_rows     the rows that cannot be met
 *   cycle               the arcs, in order, round which an unbounded cost falls
 *   jacobians, differences
 *                       after a fit: the Jacobians found, and the evaluations that they took
 *   unproven            1 if infeasible or unbounded rests on samples of a function, else 0 */
int nlpnet_get_integers(nlpnet_problem *problem, const char *names, int64_t capacity,
                        int64_t *out, int64_t *length);

/*   status, method, message
 *   caveat     with the option "sensitivity": why the answer has no derivative, or ""
 *   ipopt      JSON of what the options "ipopt.NAME" leave to the caller; it needs no solve
 *
 * and for a file:
 *
 *   format     the kind of file; it needs no solve
 *   tables     JSON that lists the tables at hand and their columns; it needs no solve
 *   report     JSON with the status, the counts and the format's own small results
 *   summary    the answer as the command prints it
 *
 * Several are joined by newlines. The length counts the zero that ends the text. */
int nlpnet_get_text(nlpnet_problem *problem, const char *names, int64_t capacity, char *out,
                    int64_t *length);

#ifdef __cplusplus
}
#endif

#endif
