/* The kink from which corrections start, on a mesh that is graded around its wall.

       u = amplitude (1 + 2q) / (1 + 2q cosh(2 rho / width)),    q = exp(-2 offset / width)

   See runtime/ansatz. A quartic has its kink from the fits in (E, alpha). For other potentials the
   best of a family is taken, whose shape is the offset over the width. */

typedef struct {
    double amplitude, offset, width;
} sb_kink;

static sb_kink sb_fitted_kink(const sb_shifted *shifted, const double *end, int dim) {
    enum { terms = SB_KINK_FITS_COUNT / 6 };
    const double *fit = SB_KINK_FITS + (dim - 3) * 3 * terms;
    double ends[2 * SB_N];
    double reduced[2]; /* E and alpha */
    sb_copy(SB_N, ends, shifted->false_vacuum);
    sb_copy(SB_N, ends + SB_N, end);
    sb_run(sb_model_reduction, 2 * SB_N, 2, shifted->coefficients, 1, ends, reduced);
    double x = sb_clip(4 * reduced[1] - 2, SB_ALPHA_MARGIN, 1 - SB_ALPHA_MARGIN);
    double unit = sb_length(end) / sqrt(-reduced[0] * (1 - x));
    sb_kink kink = {(1 - x) * (1 + x * sb_polynomial(terms, fit, x)),
                    (2 * (dim - 1) / (3 * x) + sb_polynomial(terms, fit + terms, x)) * unit,
                    (2 + x * sb_polynomial(terms, fit + 2 * terms, x)) * unit};
    return kink;
}

/* Each point stands for the shell in which the kink is nearest to it. */
static void sb_set_unit_kink(sb_unit_kink *kink, double shape, int dim) {
    const double *points = SB_PATH + SB_PATH_COUNT - SB_SHELLS;
    double q = exp(-2 * shape);
    double size = sb_max(shape, 1);
    double within = 0;
    kink->shape = shape;
    kink->kinetic = 0;
    for (int j = SB_SHELLS - 1; j >= 0; j--) {
        double u = (points[j - 1] + points[j]) / 2;
        double y = (1 + 2 * q) / u - 1;
        double root = sqrt(sb_max(0, 1 - sb_square(2 * q / y)));
        double rho = sb_max(0, shape + log(y * (1 + root) / 2) / 2) / size;
        double slope = 2 * u * u * y * root / (1 + 2 * q) * size;
        double area = sb_whole_power(rho, dim - 1);
        kink->kinetic += area * slope * (points[j] - points[j - 1]) / 2;
        kink->volumes[j] = area * rho / dim - within;
        within = area * rho / dim;
    }
}

/* The thick shapes come first. Each is worked out on first use. */
static const sb_unit_kink *sb_unit_kink_at(sb_workspace *work, int index) {
    for (int k = work->known_kinks; k <= index; k = ++work->known_kinks) {
        int thin = k - SB_THICK_SHAPES_COUNT;
        sb_set_unit_kink(work->kinks + k, thin < 0 ? SB_THICK_SHAPES[k] : SB_THIN_SHAPES[thin],
                         work->dim);
    }
    return work->kinks + index;
}

/* V in each shell of a kink that reaches SB_PATH[reach], from its `heights` on that path. */
static void sb_shell_heights(const double *heights, int reach, double *shells) {
    int below = reach;
    for (int j = SB_SHELLS - 1; j >= 0; j--) {
        double u = SB_PATH[reach] * SB_PATH[SB_PATH_COUNT - SB_SHELLS + j];
        while (below > 0 && (below == reach || SB_PATH[below] > u)) below--;
        double share = sb_max(0, (u - SB_PATH[below]) / (SB_PATH[below + 1] - SB_PATH[below]));
        shells[j] = heights[below] + share * (heights[below + 1] - heights[below]);
    }
}

/* Keep this kink if it has the least action so far. Returns whether it is a bubble, but no better.
 */
static bool sb_offer_kink(const sb_unit_kink *unit, const double *shells, double amplitude,
                          double penalty, int dim, double *least, sb_kink *best) {
    double potential = sb_dot(SB_SHELLS, unit->volumes, shells);
    if (!(potential < 0)) return false;
    double kinetic = unit->kinetic * amplitude * amplitude;
    double scale = sb_best_scale(dim, kinetic, potential);
    double log_action = log(kinetic * sb_whole_power(sqrt(scale), dim - 2)) + penalty;
    if (!(log_action < *least)) return true;
    *least = log_action;
    best->amplitude = amplitude;
    best->width = sqrt(scale) / sb_max(unit->shape, 1);
    best->offset = unit->shape * best->width;
    return false;
}

/* The kink of least action on the line to a route's end. Its width is NaN if none is a bubble.
   A route to a minimum aims past every barrier on the way, and another takes any dip. */
static sb_kink sb_best_kink(sb_workspace *work, const sb_route *route) {
    enum { last = SB_PATH_COUNT - 1 };
    const sb_shifted *shifted = &work->shifted;
    double heights[SB_PATH_COUNT];
    sb_heights_on_line(shifted, route->end, SB_PATH_COUNT, SB_PATH, heights);
    int defined = 0;
    int last_rise = 0;
    int first_lower = SB_PATH_COUNT;
    for (; defined <= last && isfinite(heights[defined]); defined++) {
        heights[defined] += 2 * shifted->false_rounding;
        if (defined && heights[defined] > heights[defined - 1]) last_rise = defined - 1;
        if (heights[defined] < 0 && first_lower > last) first_lower = defined;
    }
    sb_kink best = {0, 0, SB_NAN};
    double least = SB_INFINITY;
    for (int reach = last; reach > SB_LEAST_AMPLITUDE_INDEX && reach >= first_lower; reach -= 2) {
        if (reach >= defined) continue;
        double shells[SB_SHELLS];
        double penalty = route->is_minimum && reach <= last_rise ? SB_SHORT_AIM_PENALTY : 0;
        sb_shell_heights(heights, reach, shells);
        for (int k = 0; k < SB_THICK_SHAPES_COUNT + (reach == last) * SB_THIN_SHAPES_COUNT; k++) {
            const sb_unit_kink *unit = sb_unit_kink_at(work, k);
            bool is_worse =
                sb_offer_kink(unit, shells, SB_PATH[reach], penalty, work->dim, &least, &best);
            if (is_worse && k >= SB_THICK_SHAPES_COUNT) break; /* Thinner walls only cost more. */
        }
    }
    best.offset *= sb_length(route->end);
    best.width *= sb_length(route->end);
    return best;
}

static inline double sb_kink_at(const sb_kink *kink, double rho) {
    double rate = 2 / kink->width;
    double wall = exp(sb_min(SB_MAX_KINK_EXPONENT, rate * (rho - kink->offset)));
    double q = exp(-rate * kink->offset);
    double mirrored = rate * kink->offset < SB_MAX_KINK_EXPONENT ? q * q / wall : 0;
    return kink->amplitude * (1 + 2 * q) / (1 + wall + mirrored);
}

/* Returns whether the route has a kink, with a wall that a mesh can resolve. */
static bool sb_starting_profile(sb_workspace *work, const sb_route *route, int degree,
                                sb_profile *profile) {
    const sb_shifted *shifted = &work->shifted;
    bool has_fit = SB_REDUCTION_SIZE > 0 && route->is_minimum && work->dim <= 4;
    sb_kink kink =
        has_fit ? sb_fitted_kink(shifted, route->end, work->dim) : sb_best_kink(work, route);
    double wall = sb_max(0, kink.offset / kink.width);
    /* The cut tail costs exp(-2 m rho). */
    double decay = (SB_TAIL_MARGIN - log(work->rtol) / 2) / sqrt(fabs(shifted->mass2[0]));
    double shortest = route->is_minimum ? SB_SHORTEST_TAIL : SB_RAY_TAIL * (1 + wall);
    double tail = sb_clip(decay / kink.width, shortest, SB_LONGEST_TAIL * (1 + wall));
    double inside = rint(asinh(wall) * SB_WALL_STEPS / SB_ELEMENT_SPACING) / SB_WALL_STEPS;
    double count = ceil(inside + asinh(tail) / SB_ELEMENT_SPACING);
    if (!(count > 0 && count < SB_MAX_START_ELEMENTS && count <= SB_MOST_ELEMENTS)) return false;

    /* This unit puts the kink's wall on the mesh's, to a fraction of its width. */
    double mesh_wall = sinh(inside * SB_ELEMENT_SPACING);
    double unit = kink.width * (1 + mesh_wall) * (0.5 + wall) / (0.5 + mesh_wall);
    profile->elements = (int)count;
    profile->degree = degree;
    profile->scale = unit * unit;
    profile->log_action = SB_NAN;
    profile->edges[0] = 0;
    for (int e = 1; e <= profile->elements; e++) {
        profile->edges[e] = (sinh(SB_ELEMENT_SPACING * (e - inside)) + mesh_wall) / (1 + mesh_wall);
    }
    sb_lay_mesh(&work->mesh, profile, work->dim);
    for (int i = 0; i < work->mesh.nodes; i++) {
        sb_scale(profile->phi + i * SB_N, sb_kink_at(&kink, unit * work->mesh.rho[i]), route->end);
    }
    return true;
}
