/* One correction: Newton's step for the profile and its scale, damped where it must be.

   With the residual r = K phi + scale * weights * grad V, the correction e and the relative change
   s of the scale solve

       [ A     c ] [ e ]     [ r ]         c = (d/2 - 1) r + scale * weights * grad V
       [ c^T  -k ] [ s ] = - [ 0 ],        k = (d/2 - 1) T.

   The action is convex if A is positive, or if it has one negative mode and the Schur complement
   c A^-1 c + k is negative. See runtime/corrections/newton.py and damping.py. */

enum { SB_RESIDUAL, SB_COUPLING, SB_PROBE };

/* The state of the corrections of one profile on one mesh. */
typedef struct {
    double tolerance; /* 0 to stop as soon as a finer mesh can take over */
    double side;      /* which way to step off a second negative mode */
    bool rescales;    /* whether to search for the best amplitude after each step */
    int progress;
    int corrections;
    bool escaped;
    bool is_near;              /* a solution, where even the least damping is worth finding */
    double damping, decrement; /* of the last step */
    double remaining;          /* the relative change that further corrections might bring */
} sb_loop;

typedef struct {
    double size; /* of the correction, relative to the amplitude */
    double stretch;
    double change;    /* the predicted relative change of the action */
    double decrement; /* twice its size */
    double damping;
    double softness;
    bool escapes;
} sb_step;

/* Eigenvalues this close to zero, relative to K, belong to a continuous symmetry. */
static inline double sb_zero_mode(double rtol) {
    return sb_clip(SB_ZERO_MODE_SHARE * rtol, SB_ZERO_MODE_RANGE[0], SB_ZERO_MODE_RANGE[1]);
}

/* The products of one source with all responses. */
static sb_sources sb_overlaps(const sb_workspace *work, const sb_sources *responses, int source) {
    sb_sources sums = {{0}};
    for (int u = 0; u < work->mesh.nodes * SB_N; u++) {
        double force = work->sources[u].entry[source];
        for (int s = 0; s < SB_SOURCES; s++) sums.entry[s] += force * responses[u].entry[s];
    }
    return sums;
}

static inline double sb_schur(const sb_workspace *work, sb_sources of_coupling) {
    return of_coupling.entry[SB_COUPLING] + (work->dim / 2.0 - 1) * work->trial->kinetic;
}

/* r and c, and a generic force as large as the profile. Returns the work of that along it. */
static double sb_set_sources(sb_workspace *work) {
    const sb_trial *trial = work->trial;
    double generic_work = 0;
    for (int i = 0; i < work->mesh.nodes; i++) {
        double weight = work->mesh.weights[i];
        double height = sb_length(trial->phi + i * SB_N);
        generic_work += weight * height * height;
        for (int a = 0; a < SB_N; a++) {
            double gradient = trial->scale * weight * trial->at[i].gradient[a];
            double residual = trial->force[i * SB_N + a] + gradient;
            sb_sources sources = {{residual, (work->dim / 2.0 - 1) * residual + gradient,
                                   weight * height * SB_GENERIC_DIRECTIONS[a], 0}};
            work->sources[i * SB_N + a] = sources;
        }
    }
    return generic_work;
}

/* A force without symmetry. A mode that is barely damped away dominates the response to it. */
static void sb_set_probe(sb_workspace *work, double amplitude) {
    for (int i = 0; i < work->mesh.nodes; i++) {
        double height = sb_amplitude(SB_N, work->trial->phi + i * SB_N) / amplitude;
        for (int a = 0; a < SB_N; a++) {
            double direction = SB_GENERIC_DIRECTIONS[SB_N + a] + height * SB_GENERIC_DIRECTIONS[a];
            work->sources[i * SB_N + a].entry[SB_PROBE] =
                work->mesh.weights[i] * height * direction;
        }
    }
}

/* Whether this damping makes the action convex. Only then do the responses change. */
static bool sb_try_damping(sb_workspace *work, double damping) {
    sb_sources *tried = work->tried;
    int negative =
        sb_solve_linear(&work->mesh, work->trial, damping, work->sources, &work->factors, tried);
    if (negative > 1 ||
        (negative == 1 && !(sb_schur(work, sb_overlaps(work, tried, SB_COUPLING)) < 0)))
        return false;
    work->tried = work->responses;
    work->responses = tried;
    return true;
}

/* By bisection. It is infinite if none is enough. */
static double sb_least_damping(sb_workspace *work, const sb_loop *loop) {
    double first = loop->damping / SB_DAMPING_RATIO;
    double least = loop->is_near ? sb_zero_mode(work->rtol) : sb_max(first, SB_LEAST_FAR_DAMPING);
    double too_little = 0;
    double enough = SB_INFINITY;
    for (double damping = sb_clip(first, least, SB_MAX_DAMPING);;) {
        if (sb_try_damping(work, damping)) enough = damping;
        else too_little = damping;
        bool is_bracketed = enough <= sb_max(SB_DAMPING_RATIO * too_little, least);
        if (is_bracketed || too_little > SB_MAX_DAMPING) return enough;
        bool is_far_off = too_little > SB_LARGE_DAMPING || too_little < SB_LEAST_FAR_DAMPING;
        bool leaps = is_far_off && too_little >= loop->damping;
        if (isinf(enough)) damping = too_little * (leaps ? SB_DAMPING_LEAP : SB_DAMPING_RATIO);
        else damping = too_little > 0 ? sqrt(too_little * enough) : least;
    }
}

/* Step off a solution with a second negative mode, along the response to the probe. */
static void sb_escape(sb_workspace *work, double reach) {
    int unknowns = work->mesh.nodes * SB_N;
    double largest = 0;
    for (int u = 0; u < unknowns; u++) {
        largest = sb_max(largest, fabs(work->responses[u].entry[SB_PROBE]));
    }
    for (int u = 0; u < unknowns; u++) {
        work->correction[u] += reach / largest * work->responses[u].entry[SB_PROBE];
    }
}

/* Fill in the `step` and `work->correction`. Returns whether there is one. */
static bool sb_newton_step(sb_workspace *work, const sb_loop *loop, sb_step *step) {
    const sb_trial *trial = work->trial;
    int unknowns = work->mesh.nodes * SB_N;
    double amplitude = sb_amplitude(unknowns, trial->phi);
    double generic_work = sb_set_sources(work);
    step->damping = 0;
    if (!sb_try_damping(work, 0)) {
        sb_set_probe(work, amplitude);
        step->damping = sb_least_damping(work, loop);
        if (isinf(step->damping)) return false;
    }
    const sb_sources *responses = work->responses;
    sb_sources of_coupling = sb_overlaps(work, responses, SB_COUPLING);
    double schur = sb_schur(work, of_coupling);
    /* The response to the generic force, over that of a mode as stiff as the profile. */
    step->softness = SB_INFINITY;
    if (loop->tolerance > 0 && step->damping == 0) {
        double response = sb_overlaps(work, responses, SB_PROBE).entry[SB_PROBE] -
                          sb_square(of_coupling.entry[SB_PROBE]) / schur;
        step->softness = response * trial->kinetic / sb_square(generic_work);
    }
    step->stretch = -of_coupling.entry[SB_RESIDUAL] / schur;
    double slope = 0;
    for (int u = 0; u < unknowns; u++) {
        const double *response = responses[u].entry;
        work->correction[u] = -response[SB_RESIDUAL] - step->stretch * response[SB_COUPLING];
        slope += work->sources[u].entry[SB_RESIDUAL] * work->correction[u];
    }
    step->change = slope / (4.0 / work->dim * trial->kinetic);
    step->decrement = 2 * fabs(step->change);

    double steady = SB_STEADY_DAMPING * loop->damping;
    bool is_at_rest = step->decrement < SB_SADDLE_DECREMENT * sb_square(sb_min(step->damping, 1));
    step->escapes = step->damping >= steady && steady > sb_zero_mode(work->rtol) && is_at_rest;
    if (step->escapes) sb_escape(work, loop->side * SB_ESCAPE_STEP * amplitude);
    step->size = sb_amplitude(unknowns, work->correction) / amplitude;
    return isfinite(step->decrement);
}
