/* The action of a corrected profile and the parts of its error, as in corrections/error_bar.py. */

#define SB_MOST_FINE (SB_FINEST_DEGREE + 1)

/* Errors are relative to the action. */
typedef struct {
    double scale, log_action;
    double energy; /* twice the kinetic energy within the mesh */
    double discretisation, unfinished, tail, rounding;
    double by_element[SB_MOST_ELEMENTS];
    double cusps[SB_MOST_ELEMENTS][2]; /* radii that enclose a cusp, or NaN */
} sb_error_bar;

/* The nodes of a higher degree, and the matrix that takes an element's values to them. */
typedef struct {
    sb_element element;
    double matrix[SB_MOST_FINE * SB_MOST_LOCAL];
} sb_finer_rule;

static void sb_set_rule(sb_finer_rule *rule, const sb_profile *profile, int degree) {
    rule->element = sb_lobatto(degree);
    sb_interpolation(profile->degree, degree + 1, rule->element.nodes, rule->matrix);
}

static void sb_resample(const sb_finer_rule *rule, const sb_profile *profile, int element,
                        double *points) {
    const double *phi = profile->phi + element * profile->degree * SB_N;
    sb_apply(rule->element.degree + 1, profile->degree + 1, rule->matrix, phi, points);
}

/* The radii between which all changes of sign of a switch lie, from an element's finer points. */
static void sb_bracket_cusps(const sb_workspace *work, const sb_finer_rule *rule, int element,
                             const double *points, double *cusps) {
    enum { switches = SB_SWITCHES_SIZE };
    double sides[SB_MOST_FINE * switches + 1];
    const sb_profile *profile = &work->attempt->profile;
    sb_fill(2, cusps, SB_NAN);
    if (!SB_SWITCHES_SIZE) return;
    sb_at_offsets(&work->shifted, sb_cusp_sides, switches, rule->element.degree + 1, points, sides);
    for (int i = 0; i < rule->element.degree; i++) {
        for (int k = 0; k < switches; k++) {
            if (sides[i * switches + k] == sides[(i + 1) * switches + k]) continue;
            if (isnan(cusps[0])) cusps[0] = sb_radius_in(profile, element, rule->element.nodes[i]);
            cusps[1] = sb_radius_in(profile, element, rule->element.nodes[i + 1]);
        }
    }
}

/* An element's steepest slope, and the length of its piece of the path, in its own coordinate. */
static double sb_path_length(const sb_workspace *work, int element, double *steepest) {
    const sb_mesh *mesh = &work->mesh;
    const double *phi = work->attempt->profile.phi + element * mesh->degree * SB_N;
    SB_LARGE double slopes[SB_MOST_LOCAL * SB_N];
    double length = 0;
    sb_apply(mesh->degree + 1, mesh->degree + 1, mesh->element.derivative, phi, slopes);
    *steepest = 0;
    for (int i = 0; i <= mesh->degree; i++) {
        *steepest = sb_max(*steepest, sb_length(slopes + i * SB_N));
        length += mesh->element.weights[i] * sb_length(slopes + i * SB_N);
    }
    return length;
}

/* What an element's nodes miss of U, on a path of this whole length, as in mesh/dense.py. */
static double sb_stepped_over(const sb_workspace *work, int element, double path) {
    const sb_mesh *mesh = &work->mesh;
    const sb_element *rule = &mesh->element;
    const double *phi = work->attempt->profile.phi + element * mesh->degree * SB_N;
    int size = mesh->degree + 1;
    const double *volumes = mesh->volumes + element * size;
    double rounding = sb_dot(size, volumes, work->roundings + element * mesh->degree);
    double change = -sb_dot(size, volumes, work->heights + element * mesh->degree);
    double roughness = 0, steepest, densities[SB_MOST_LOCAL];
    sb_path_length(work, element, &steepest);
    double needed = 2 * SB_PATH_PARTS * steepest / path;
    int parts = 1;
    while (parts < needed && isfinite(needed)) parts *= 2;
    if (parts < SB_LEAST_PARTS) return 0;
    for (int i = 0; i < size; i++) densities[i] = volumes[i] / rule->weights[i];
    for (int part = 0; part < parts; part++) {
        double positions[SB_MOST_LOCAL], heights[SB_MOST_LOCAL];
        double matrix[SB_MOST_LOCAL * SB_MOST_LOCAL];
        SB_LARGE double points[SB_MOST_LOCAL * SB_N];
        for (int i = 0; i < size; i++) positions[i] = (2 * part + 1 + rule->nodes[i]) / parts - 1;
        sb_interpolation(mesh->degree, size, positions, matrix);
        sb_apply(size, size, matrix, phi, points);
        sb_heights(&work->shifted, size, points, heights);
        for (int i = 0; i < size; i++) {
            double volume = sb_dot(size, matrix + i * size, densities) * rule->weights[i] / parts;
            change += volume * heights[i];
            roughness += fabs(volume * sb_dot(size, rule->top_derivative + i * size, heights));
        }
    }
    return sb_max(fabs(change) - 2 * rounding, roughness - sb_square(mesh->degree) * rounding);
}

/* The error of U in one element, from the differences to finer rules. Also finds its cusps. */
static double sb_quadrature_error(const sb_workspace *work, const sb_finer_rule *rules, int count,
                                  int element, double *cusps) {
    const sb_mesh *mesh = &work->mesh;
    const sb_profile *profile = &work->attempt->profile;
    int size = mesh->degree + 1;
    const double *own_heights = work->heights + element * mesh->degree;
    const double *volumes = mesh->volumes + element * size;
    double own = sb_dot(size, volumes, own_heights);
    double of_rounding = 2 * sb_dot(size, volumes, work->roundings + element * mesh->degree);
    SB_LARGE double points[SB_MOST_FINE * SB_N];
    double error = of_rounding;
    double missed = 0;
    for (const sb_finer_rule *rule = rules; rule < rules + count; rule++) {
        double heights[SB_MOST_FINE];
        double finer = 0;
        sb_resample(rule, profile, element, points);
        sb_heights(&work->shifted, rule->element.degree + 1, points, heights);
        missed = 0;
        for (int i = 0; i <= rule->element.degree; i++) {
            double rho = sb_radius_in(profile, element, rule->element.nodes[i]);
            double volume =
                sb_whole_power(rho, mesh->dim - 1) * mesh->half[element] * rule->element.weights[i];
            finer += volume * heights[i];
            if (!SB_SWITCHES_SIZE) continue;
            missed +=
                volume * fabs(heights[i] - sb_dot(size, rule->matrix + i * size, own_heights));
        }
        error = isfinite(finer - own) ? sb_max(fabs(finer - own), error) : SB_INFINITY;
    }
    error = SB_SAFETY_FACTOR * (error - of_rounding);
    sb_bracket_cusps(work, rules + count - 1, element, points, cusps);
    /* Across a cusp, even two rules agree by chance too often. This integral cannot cancel. */
    if (!isnan(cusps[0])) {
        error = sb_max((SB_HAS_CUSPS ? SB_SAFETY_FACTOR : 1) * (missed - of_rounding), error);
    }
    return isnan(error) ? SB_INFINITY : error;
}

/* The energy beyond the mesh is at most rho^(dim-1) |phi| sqrt(2 V) / 2 at its last node. */
static double sb_tail_error(const sb_workspace *work, double scale) {
    const sb_profile *profile = &work->attempt->profile;
    const double *last = profile->phi + (sb_node_count(profile) - 1) * SB_N;
    double height =
        fabs(sb_height(&work->shifted, last)) - sb_height_rounding(&work->shifted, last);
    double flux2 = 2 * scale * sb_max(0, height) * sb_dot(SB_N, last, last);
    double area = sb_whole_power(profile->edges[profile->elements], work->dim - 1);
    return SB_TAIL_FACTOR / 2.0 * area * sqrt(flux2);
}

/* The present attempt holds the action as its last correction predicted it, to `remaining`. */
static void sb_measure_action(sb_workspace *work, double remaining, sb_error_bar *bar) {
    const sb_mesh *mesh = &work->mesh;
    const sb_profile *profile = &work->attempt->profile;
    const double *last = profile->phi + (mesh->nodes - 1) * SB_N;
    sb_heights(&work->shifted, mesh->nodes, profile->phi, work->heights);
    sb_height_roundings(&work->shifted, mesh->nodes, profile->phi, work->roundings);
    bar->energy = sb_energy(mesh, profile->phi);
    double kinetic = (bar->energy + mesh->exterior * sb_dot(SB_N, last, last)) / 2;
    double action = 2.0 / mesh->dim * kinetic; /* in the mesh's units */
    bar->scale =
        sb_best_scale(mesh->dim, kinetic, sb_dot(mesh->nodes, mesh->weights, work->heights));
    bar->log_action = sb_log_action(mesh->dim, kinetic, bar->scale);
    bar->rounding = bar->scale * sb_dot(mesh->nodes, mesh->weights, work->roundings) / action +
                    SB_SUM_ROUNDING * (SB_SUM_COUNT + fabs(bar->log_action));
    /* How far the last correction missed its own prediction measures what it left undone. */
    double missed = sb_max(0, fabs(bar->log_action - profile->log_action) - bar->rounding);
    bar->unfinished = remaining + SB_SAFETY_FACTOR * missed;
    bar->tail = sb_tail_error(work, bar->scale) / action;

    sb_finer_rule rules[2];
    int count = SB_IS_POLYNOMIAL ? 1 : 2; /* One rule could agree by chance. */
    sb_set_rule(rules, profile, mesh->degree + SB_FINER_DEGREES);
    if (count == 2) sb_set_rule(rules + 1, profile, SB_FINEST_FACTOR * (mesh->degree + 1));
    bar->discretisation = 0;
    double path = 0, steepest;
    for (int e = 0; SB_MAY_BE_NARROW && e < mesh->elements; e++) {
        path += sb_path_length(work, e, &steepest);
    }
    for (int e = 0; e < mesh->elements; e++) {
        double quadrature = sb_quadrature_error(work, rules, count, e, bar->cusps[e]);
        if (SB_MAY_BE_NARROW) {
            double between = SB_SAFETY_FACTOR * sb_stepped_over(work, e, path);
            quadrature = isnan(between) ? SB_INFINITY : sb_max(between, quadrature);
        }
        double unresolved = sb_unresolved_energy(mesh, e, profile->phi);
        bar->by_element[e] = (unresolved + bar->scale * quadrature) / action;
        bar->discretisation += bar->by_element[e];
    }
}
