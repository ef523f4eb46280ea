/* Following a minimum through temperature, by continuation in s = +-T^2 / 2.

   phases/continuation.py explains the method, and judges how each walk ended. */

typedef struct {
    const double *values; /* the parameters, or else all the couplings */
    bool are_couplings;
    int column; /* of the temperature */
    bool is_reduced;
    double field_limit;
} sb_thermal_model;

/* The arrays of three hold the last three points, the latest last. */
typedef struct {
    double sign, goal;
    sb_minimum here;
    double modes[SB_N * SB_N];
    double cusp_sides[SB_SWITCHES_SIZE + 1];
    double s[3], points[3][SB_N], mass2[3][SB_N];
    double limit;              /* on the next step in ln T, after failures */
    double to_zero, from_zero; /* the distances in s to where a mass vanishes */
    double margin;
} sb_walk;

static void sb_coefficients_at(const sb_thermal_model *model, double T, double *coefficients) {
    double couplings[SB_COUPLINGS + 1];
    sb_copy(model->are_couplings ? SB_COUPLINGS : SB_PARAMETERS, couplings, model->values);
    couplings[model->column] = T;
    if (!model->are_couplings) sb_find_couplings(couplings, couplings);
    sb_model_coefficients(couplings, coefficients);
}

static inline double sb_thermal_field(const sb_thermal_model *model, double T) {
    return model->is_reduced ? sqrt(T) : T;
}

/* A move of the minimum that is too small to matter. */
static double sb_resolution(const sb_thermal_model *model, const sb_minimum *here) {
    double thermal = sb_thermal_field(model, here->T);
    double distance = sb_length(here->point);
    return SB_SCALES_FINE * sb_clip(distance, SB_SCALES_FINE * thermal, thermal) +
           SB_SCALES_DIGITS_LEFT * distance;
}

static inline double sb_to_goal(const sb_walk *walk) {
    return walk->sign * walk->goal * walk->goal / 2 - walk->s[2];
}

static double sb_next_step(const sb_walk *walk) {
    const double *s = walk->s;
    double bending = SB_NAN;
    for (int m = 0; m < SB_N; m++) {
        double earlier = (walk->mass2[1][m] - walk->mass2[0][m]) / (s[1] - s[0]);
        double later = (walk->mass2[2][m] - walk->mass2[1][m]) / (s[2] - s[1]);
        bending = fmax(bending, (earlier - later) / (s[2] - s[0]) / walk->mass2[2][m]);
    }
    double step =
        fmin(walk->to_zero * (1 - walk->margin), SB_CONTINUATION_MASS_GROWTH * walk->from_zero);
    step = fmin(step, sqrt(SB_CONTINUATION_MASS_BENDING / bending));
    double limit = isnan(s[1]) ? fmin(SB_CONTINUATION_FIRST_STEP, walk->limit) : walk->limit;
    return fmin(fmin(step, s[2] * expm1(2 * walk->sign * limit)), sb_to_goal(walk));
}

/* A parabola in w, the square root of the distance from the nearest zero of a mass. */
static void sb_predict_point(const sb_walk *walk, double step, double *point) {
    double zero = walk->to_zero < walk->from_zero ? walk->to_zero : -walk->from_zero;
    double w[3] = {walk->s[0] - walk->s[2], walk->s[1] - walk->s[2], step};
    for (int k = 0; k < 3; k++) w[k] /= 1 + sqrt(fmax(1 - w[k] / zero, 0));
    for (int i = 0; i < SB_N; i++) {
        double last = walk->points[2][i];
        double slope = (walk->points[1][i] - last) / w[1];
        double bend = (w[2] - w[1]) * ((walk->points[0][i] - last) / w[0] - slope) / (w[0] - w[1]);
        point[i] = isnan(w[1]) ? last : last + w[2] * (slope + (isnan(bend) ? 0 : bend));
    }
}

/* The least over all modes, since a heavy one may be falling faster than the lightest. */
static void sb_find_zeros(sb_walk *walk) {
    walk->to_zero = SB_INFINITY;
    walk->from_zero = SB_INFINITY;
    for (int m = 0; m < SB_N; m++) {
        double first = walk->mass2[0][m], second = walk->mass2[1][m], third = walk->mass2[2][m];
        double earlier = (walk->s[1] - walk->s[0]) / (second - first);
        double later = (walk->s[2] - walk->s[1]) / (third - second);
        double line = -later * third;
        double parabola = line + (later - earlier) / (third - first) * third * second;
        bool is_trusted =
            first > second && fabs(log(parabola / line)) < log(SB_CONTINUATION_PARABOLA_RANGE);
        if (line > 0) walk->to_zero = fmin(walk->to_zero, is_trusted ? parabola : line);
        if (line < 0) walk->from_zero = fmin(walk->from_zero, -line);
    }
}

/* Bring the rest of `moved` up to its new minimum and modes, whose order may have changed. */
static void sb_move_on(const sb_walk *walk, double step, sb_walk *moved) {
    for (int m = 0; m < SB_N; m++) {
        double overlaps[SB_N];
        int same = m;
        sb_to_modes(walk->modes, moved->modes + m * SB_N, overlaps);
        for (int old = 0; old < SB_N && !isnan(walk->s[1]); old++) {
            if (fabs(overlaps[old]) > fabs(overlaps[same])) same = old;
        }
        for (int k = 0; k < 2; k++) moved->mass2[k][m] = walk->mass2[k + 1][same];
    }
    for (int k = 0; k < 2; k++) {
        moved->s[k] = walk->s[k + 1];
        sb_copy(SB_N, moved->points[k], walk->points[k + 1]);
    }
    moved->s[2] = walk->sign * sb_square(moved->here.T) / 2;
    sb_copy(SB_N, moved->points[2], moved->here.point);
    sb_copy(SB_N, moved->mass2[2], moved->here.mass2);
    sb_find_zeros(moved);
    /* The better the last estimate of the end has held, and the nearer it is, the bolder the step.
     */
    double drift = fabs((moved->to_zero + step) / walk->to_zero - 1);
    double approach = sb_square(moved->to_zero / (moved->to_zero + step));
    double margin = SB_CONTINUATION_BOLD_MARGIN + SB_CONTINUATION_PARABOLA_RANGE * drift +
                    SB_CONTINUATION_CAUTIOUS_MARGIN * approach;
    moved->margin = fmin(margin, SB_CONTINUATION_CAUTIOUS_MARGIN);
    moved->limit = fmin(SB_CONTINUATION_RECOVERY * walk->limit, SB_CONTINUATION_LONGEST_STEP);
}

/* Whether the latest masses are about where the two before them pointed. */
static bool sb_has_expected_masses(const sb_walk *walk) {
    double ratio = (walk->s[2] - walk->s[1]) / (walk->s[1] - walk->s[0]);
    for (int m = 0; m < SB_N; m++) {
        double expected = walk->mass2[1][m] + (walk->mass2[1][m] - walk->mass2[0][m]) * ratio;
        double larger = fmax(walk->mass2[1][m], expected);
        if (walk->mass2[2][m] < expected - 2 * SB_CONTINUATION_MASS_BENDING * larger) return false;
        if (walk->mass2[2][m] > SB_CONTINUATION_MASS_SURPRISE * larger) return false;
    }
    return true;
}

/* Whether the tangent at the new point, -H^-1 d(grad V)/dT, continues the step. Just past a
   second-order point lies another minimum, in which the field that was vanishing stands still. */
static bool sb_keeps_moving(const sb_thermal_model *model, const double *coefficients,
                            const sb_minimum *old, const sb_walk *moved) {
    const sb_minimum *here = &moved->here;
    double ahead[SB_COEFFICIENTS_SIZE + 1], vector[SB_N], force[SB_N], chord[SB_N];
    SB_LARGE sb_derivatives now, later;
    sb_coefficients_at(model, here->T + SB_CONTINUATION_DIFFERENCE * (here->T - old->T), ahead);
    sb_differentiate(coefficients, 1, here->point, &now);
    sb_differentiate(ahead, 1, here->point, &later);
    sb_move(vector, now.gradient, -1, later.gradient);
    sb_to_modes(moved->modes, vector, force);
    sb_move(vector, here->point, -1, old->point);
    sb_to_modes(moved->modes, vector, chord);
    for (int m = 0; m < SB_N; m++) {
        double tangent = force[m] / here->mass2[m] / SB_CONTINUATION_DIFFERENCE;
        bool moves = fabs(chord[m]) > SB_CONTINUATION_MOVING_MODE * sb_length(chord);
        if (moves && isfinite(here->mass2[m]) &&
            !(tangent / chord[m] > SB_CONTINUATION_LEAST_SPEED)) {
            return false;
        }
    }
    return true;
}

/* Returns whether the step was accepted. If not, the next one is shorter. */
static bool sb_take_step(const sb_thermal_model *model, sb_walk *walk) {
    const sb_minimum *here = &walk->here;
    double step = sb_next_step(walk);
    double T = step == sb_to_goal(walk) ? walk->goal : sqrt(2 * fabs(walk->s[2] + step));
    double size = sb_resolution(model, here);
    double slight = SB_CONTINUATION_SMALL_MOVE * size;
    double coefficients[SB_COEFFICIENTS_SIZE + 1], guess[SB_N];
    SB_LARGE sb_walk moved;
    moved = *walk;
    sb_minimum *next = &moved.here;
    sb_predict_point(walk, step, guess);
    sb_copy(SB_N, next->point, guess);
    next->T = T;
    sb_coefficients_at(model, T, coefficients);
    bool accepted = sb_correct_minimum(coefficients, here->point, size,
                                       SB_CONTINUATION_NODE_ACCURACY, next, moved.modes);
    sb_move_on(walk, step, &moved);
    sb_cusp_sides(coefficients, 1, next->point, moved.cusp_sides);
    double move = sb_distance(next->point, here->point);
    double room = SB_CONTINUATION_MOVE_SURPRISE * sb_distance(guess, here->point) + slight;
    accepted &= sb_distance(next->point, guess) <= room && sb_has_expected_masses(&moved);
    accepted &= sb_length(next->point) <= model->field_limit + slight;
    /* A minimum jumps where it crosses a cusp, and a long step would hide that. */
    bool is_short = move < fmax(SB_SCALES_RESOLVED_JUMP / 2 * sb_thermal_field(model, T), size);
    for (int k = 0; k < SB_SWITCHES_SIZE; k++) {
        accepted &= is_short || moved.cusp_sides[k] == walk->cusp_sides[k];
    }
    if (accepted && move > slight) accepted = sb_keeps_moving(model, coefficients, here, &moved);
    if (accepted) *walk = moved;
    else walk->limit = fabs(log(T / here->T)) / SB_CONTINUATION_SHRINKAGE;
    return accepted;
}

/* Walk towards the `goal` temperature, and append each node, the start first. Returns the distance
   in ln T that is left to where the minimum ends, or NaN if the walk was lost. */
static double sb_follow_minimum(const sb_thermal_model *model, const sb_minimum *start, double goal,
                                sb_walk *walk, sb_record *nodes) {
    enum { node_size = sizeof(sb_minimum) / sizeof(double) };
    double coefficients[SB_COEFFICIENTS_SIZE + 1];
    memset(walk, 0, sizeof *walk);
    walk->sign = goal > start->T ? 1 : -1;
    walk->goal = goal;
    walk->here = *start;
    for (int k = 0; k < 3; k++) {
        walk->s[k] = k < 2 ? SB_NAN : walk->sign * sb_square(start->T) / 2;
        sb_copy(SB_N, walk->points[k], start->point);
        sb_copy(SB_N, walk->mass2[k], start->mass2);
    }
    walk->limit = SB_CONTINUATION_FIRST_LIMIT;
    walk->to_zero = SB_INFINITY;
    walk->from_zero = SB_INFINITY;
    walk->margin = SB_CONTINUATION_CAUTIOUS_MARGIN;
    sb_coefficients_at(model, start->T, coefficients);
    sb_cusp_sides(coefficients, 1, start->point, walk->cusp_sides);
    sb_append(nodes, node_size, (const double *)start);
    for (int steps = 0; steps < SB_CONTINUATION_MAX_STEPS; steps++) {
        const sb_minimum *here = &walk->here;
        if (sb_take_step(model, walk)) sb_append(nodes, node_size, (const double *)here);
        double left =
            fmin(walk->to_zero / sb_square(here->T), SB_CONTINUATION_SHRINKAGE * walk->limit);
        bool is_outside = sb_length(here->point) > model->field_limit;
        if (left < SB_CONTINUATION_RESOLUTION || here->T == goal || is_outside) return left;
    }
    return SB_NAN;
}
