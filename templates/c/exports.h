/* What the compiled library offers to Python: the loops over a batch.

   symbounce/compiled/library.py reads the types of the arguments from here. Row i of a batch has
   its coefficients at `coefficients + i * stride`, where the stride is 0 if all rows share them. A
   function that returns an int returns -1 if it ran out of memory. */

#ifdef _WIN32
#define SB_EXPORT __declspec(dllexport)
#else
#define SB_EXPORT
#endif

/* The numbers of a false vacuum that pass to and from Python: the fields, V, the masses, the modes.
 */
#define SB_VACUUM_SIZE (2 * SB_N + 1 + SB_N * SB_N)

static inline double *sb_vacuum_numbers(sb_shifted *shifted) {
    return (double *)((char *)shifted + offsetof(sb_shifted, false_vacuum));
}

static void sb_read_vacuum(sb_shifted *shifted, const double *coefficients, const double *vacuum) {
    shifted->coefficients = coefficients;
    sb_copy(SB_VACUUM_SIZE, sb_vacuum_numbers(shifted), vacuum);
    sb_complete_shifted(shifted);
}

SB_EXPORT void sb_export_free(sb_record *record) { free(record->numbers); }

SB_EXPORT void sb_export_of_parameters(int which, ptrdiff_t count, int inputs, const double *values,
                                       int outputs, double *out) {
    for (ptrdiff_t i = 0; i < count; i++, values += inputs, out += outputs) {
        if (which == SB_COEFFICIENTS_INDEX) sb_model_coefficients(values, out);
        if (which == SB_DEFINITIONS_INDEX) sb_model_definitions(values, out);
        if (which == SB_MARGINS_INDEX) sb_model_margins(values, out);
    }
}

SB_EXPORT void sb_export_kernel(const double *coefficients, int stride, int which, ptrdiff_t batch,
                                int points, int inputs, const double *fields, int outputs,
                                double *out) {
    sb_kernel *kernel = sb_model_potential;
    if (which == SB_DERIVATIVES_INDEX) kernel = sb_model_derivatives;
    if (which == SB_PARAMETER_GRADIENT_INDEX) kernel = sb_model_parameter_gradient;
    if (which == SB_ROUNDING_INDEX) kernel = sb_model_rounding;
    if (which == SB_GRADIENT_ROUNDING_INDEX) kernel = sb_model_gradient_rounding;
    if (which == SB_REDUCTION_INDEX) kernel = sb_model_reduction;
    if (which == SB_SWITCHES_INDEX) kernel = sb_model_switches;
    for (ptrdiff_t i = 0; i < batch; i++) {
        sb_run(kernel, inputs, outputs, coefficients + i * stride, points,
               fields + i * points * inputs, out + i * points * outputs);
    }
}

/* Each row of `rolls` holds the size, the horizon, the accuracy, and whether to leave saddles.
   Each row of `out` gets the point, V, the Hessian, `stationary`, `convex` and the steps. */
SB_EXPORT void sb_export_roll_down(const double *coefficients, int stride, ptrdiff_t batch,
                                   const double *starts, const double *rolls, int watch_barriers,
                                   int hurry, double *out) {
    for (ptrdiff_t i = 0; i < batch; i++, rolls += 4) {
        sb_roll roll = {rolls[0],  rolls[1], rolls[2], rolls[3] != 0, watch_barriers != 0,
                        hurry != 0};
        SB_LARGE sb_rest rest;
        sb_roll_down(coefficients + i * stride, &roll, starts + i * SB_N, &rest);
        sb_copy(SB_N, out, rest.point);
        out += SB_N;
        *out++ = rest.at.value;
        sb_copy(SB_N * SB_N, out, rest.at.hessian);
        out += SB_N * SB_N;
        *out++ = rest.stationary;
        *out++ = rest.convex;
        *out++ = rest.steps;
    }
}

SB_EXPORT void sb_export_ray_scales(const double *coefficients, int stride, ptrdiff_t batch,
                                    const double *centres, int rays, const double *directions,
                                    double *scales) {
    for (ptrdiff_t i = 0; i < batch; i++) {
        sb_ray_scales(coefficients + i * stride, centres + i * SB_N, rays,
                      directions + i * rays * SB_N, scales + 2 * i);
    }
}

SB_EXPORT int sb_export_landmarks(const double *coefficients, int stride, ptrdiff_t batch,
                                  const double *centres, int rays, const double *directions,
                                  int width, const double *radii, const double *counts,
                                  const double *roundings, int dim, int dip_count, double *dips,
                                  int exit_count, double *exits) {
    for (ptrdiff_t i = 0; i < batch; i++) {
        sb_rays one = {coefficients + i * stride,
                       centres + i * SB_N,
                       directions + i * rays * SB_N,
                       radii + i * width,
                       rays,
                       (int)counts[i],
                       roundings[i]};
        if (!sb_find_landmarks(&one, dim, dip_count, dips + i * dip_count * SB_N, exit_count,
                               exits + i * exit_count * SB_N)) {
            return -1;
        }
    }
    return 0;
}

SB_EXPORT int sb_export_action_gradient(const double *coefficients, int stride, ptrdiff_t batch,
                                        const double *vacua, int dim, int elements, int degree,
                                        const double *edges, const double *phi,
                                        const double *scales, double *out) {
    sb_profile *profile = (sb_profile *)malloc(sizeof(sb_profile));
    if (!profile) return -1;
    profile->elements = elements;
    profile->degree = degree;
    int unknowns = sb_node_count(profile) * SB_N;
    for (ptrdiff_t i = 0; i < batch; i++) {
        SB_LARGE sb_shifted shifted;
        sb_read_vacuum(&shifted, coefficients + i * stride, vacua + i * SB_VACUUM_SIZE);
        sb_copy(elements + 1, profile->edges, edges + i * (elements + 1));
        sb_copy(unknowns, profile->phi, phi + i * unknowns);
        profile->scale = scales[i];
        sb_mirror_at_edges(&shifted, profile->phi);
        sb_action_gradient(&shifted, profile, dim, out + i * SB_COUPLINGS);
    }
    free(profile);
    return 0;
}

/* What Python is told of an attempt. Its places are those in the record. */
typedef struct {
    double route, turn, progress, escaped, error, first_iterate, end_of_iterates, place;
} sb_report;

static sb_report sb_report_on(const sb_attempt *attempt, int route, int turn, sb_record *record) {
    sb_report report = {(double)route,
                        (double)turn,
                        (double)attempt->progress,
                        (double)attempt->escaped,
                        attempt->error,
                        (double)attempt->first_iterate,
                        (double)attempt->end_of_iterates,
                        (double)record->size};
    sb_append_profile(record, &attempt->profile);
    return report;
}

/* The routes of one point, from `first` up to `end`. Without a `screening`, all are followed. With
   one, those that pass are, and in a second turn any dropped one that could still be lower. */
static sb_report *sb_follow_routes(sb_workspace *work, sb_screening *screening,
                                   const sb_route *routes, int first, int end, double *floors,
                                   sb_report *reports, sb_record *record) {
    double lowest = SB_INFINITY;
    if (screening) sb_run_screening(work, end - first, routes + first, screening);
    for (int turn = 0; turn < (screening ? 2 : 1); turn++) {
        for (int k = first; k < end; k++) {
            sb_forget_best(work);
            if (!screening) sb_follow_route(work, routes + k, NULL);
            for (int r = 0; screening && r < screening->count; r++) {
                sb_candidate *candidate = screening->candidates + r;
                if (candidate->route != routes + k) continue;
                if (candidate->loop.side > 0) floors[k] = candidate->floor;
                if (isfinite(candidate->floor) ? turn == 0 || candidate->floor >= lowest
                                               : turn == 1)
                    continue;
                sb_change_degree(&candidate->profile, SB_DEGREES[0], &work->spare);
                sb_follow_route(work, routes + k, &candidate->profile);
            }
            const sb_attempt *best = work->best;
            if (best->profile.elements) *reports++ = sb_report_on(best, k, turn, record);
            if (best->is_bounce && !routes[k].is_side)
                lowest = sb_min(lowest, best->profile.log_action);
        }
    }
    return reports;
}

/* Every array has a row for each route, and the routes of one owner stand together. A row of `aims`
   holds the end, `is_minimum`, `is_side` and the owner. Returns the number of reports. */
SB_EXPORT int sb_export_follow_routes(const double *coefficients, int stride, int count,
                                      const double *vacua, const double *aims, int dim, double rtol,
                                      int screens, int keeps_history, double *floors,
                                      double *reports, sb_record *record) {
    enum { width = SB_N + 3, owner = SB_N + 2 };
    sb_workspace *work = sb_new_workspace(dim, rtol);
    sb_screening *screening = (sb_screening *)malloc(sizeof(sb_screening));
    sb_route *routes = (sb_route *)malloc((size_t)count * sizeof(sb_route));
    sb_report *next = (sb_report *)reports;
    record->is_out_of_memory = !(work && screening && routes);
    for (int first = 0, end = 0; first < count && !record->is_out_of_memory; first = end) {
        for (; end < count && aims[end * width + owner] == aims[first * width + owner]; end++) {
            sb_copy(SB_N, routes[end].end, aims + end * width);
            routes[end].is_minimum = aims[end * width + SB_N] != 0;
            routes[end].is_side = aims[end * width + SB_N + 1] != 0;
            floors[end] = -SB_INFINITY;
        }
        work->history = keeps_history ? record : NULL;
        sb_read_vacuum(&work->shifted, coefficients + (ptrdiff_t)first * stride,
                       vacua + (ptrdiff_t)first * SB_VACUUM_SIZE);
        bool has_screening = screens && end - first <= SB_MAX_ROUTES;
        next = sb_follow_routes(work, has_screening ? screening : NULL, routes, first, end, floors,
                                next, record);
    }
    free(work);
    free(screening);
    free(routes);
    return record->is_out_of_memory ? -1 : (int)(next - (sb_report *)reports);
}

/* `point` holds the parameters and both guesses. Returns 1 if a lone route led to a bounce, into
   the vacuum given. The record then ends with the coefficients, the vacuum, the route and a report.
 */
SB_EXPORT int sb_export_solve(const double *point, int dim, double rtol, sb_record *record) {
    double couplings[SB_COUPLINGS + 1], coefficients[SB_COEFFICIENTS_SIZE + 1];
    const double *guesses = point + SB_PARAMETERS;
    sb_workspace *work = sb_new_workspace(dim, rtol);
    if (!work) return -1;
    sb_way way;
    work->history = record;
    sb_find_couplings(point, couplings);
    sb_model_coefficients(couplings, coefficients);
    sb_outcome outcome = sb_solve(work, coefficients, guesses, guesses + SB_N, &way);
    bool is_plain = outcome == SB_SOLVED && way.side_routes == 0;
    if (is_plain) {
        sb_report report = sb_report_on(work->lowest, 0, 0, record);
        sb_append(record, SB_COEFFICIENTS_SIZE, coefficients);
        sb_append(record, SB_VACUUM_SIZE, sb_vacuum_numbers(&work->shifted));
        sb_append(record, SB_N, way.route.end);
        sb_append(record, sizeof report / sizeof(double), (const double *)&report);
    }
    free(work);
    return record->is_out_of_memory ? -1 : is_plain;
}
