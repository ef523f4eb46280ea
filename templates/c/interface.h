/* What the header's public functions do: the checks on their arguments, and the words for failures.
 */

typedef struct {
    double couplings[SB_COUPLINGS + 1];
    double coefficients[SB_COEFFICIENTS_SIZE + 1];
} sb_point;

typedef struct {
    symbounce_result result;
    double false_vacuum[SB_N];
    double true_vacuum[SB_N];
    double outer_radius;
    int dim;
    sb_point point;
    sb_shifted shifted; /* without its pointer to the coefficients */
    sb_profile profile;
} sb_bounce;

static inline symbounce_result sb_failure(symbounce_status status, const char *message) {
    symbounce_result result = {status, message, SB_NAN, SB_NAN};
    return result;
}

static symbounce_result sb_bind(const double *parameters, sb_point *point) {
    double margins[SB_MARGINS_SIZE + 1];
    memset(point, 0, sizeof *point);
    if (SB_PARAMETERS > 0 && !parameters) {
        return sb_failure(SYMBOUNCE_BAD_INPUT, "The parameters are NULL.");
    }
    for (int i = 0; i < SB_PARAMETERS; i++) {
        point->couplings[i] = parameters[isnan(parameters[i]) ? SB_LEADERS[i] : i];
        if (!isfinite(point->couplings[i]))
            return sb_failure(SYMBOUNCE_BAD_INPUT, SB_NOT_FINITE[i]);
    }
    sb_model_margins(point->couplings, margins);
    for (int i = 0; i < SB_MARGINS_SIZE; i++) {
        if (margins[i] < 0 || (isnan(margins[i]) && SB_IS_UNPHYSICAL[i])) {
            symbounce_status status =
                SB_IS_UNPHYSICAL[i] ? SYMBOUNCE_UNPHYSICAL : SYMBOUNCE_BAD_INPUT;
            return sb_failure(status, SB_REQUIREMENTS[i]);
        }
    }
    sb_find_couplings(point->couplings, point->couplings);
    sb_model_coefficients(point->couplings, point->coefficients);
    return sb_failure(SYMBOUNCE_OK, "");
}

/* V, with its gradient and its Hessian unless those are NULL. */
static double sb_potential_at(const double *parameters, const double *fields, double *gradient,
                              double *hessian) {
    sb_point point;
    SB_LARGE sb_derivatives at;
    double offset = 0;
    sb_fill(SB_DERIVATIVES_SIZE, (double *)&at, SB_NAN);
    if (fields && sb_bind(parameters, &point).status == SYMBOUNCE_OK) {
        sb_evaluate(sb_model_derivatives, SB_DERIVATIVES_SIZE, point.coefficients, 1, fields, true,
                    (double *)&at);
        sb_model_offset(point.couplings, &offset);
    }
    if (gradient) sb_copy(SB_N, gradient, at.gradient);
    for (int i = 0; i < SB_N && hessian; i++) {
        for (int j = 0; j < SB_N; j++) {
            hessian[i * SB_N + j] = at.hessian[i < j ? i * SB_N + j : j * SB_N + i];
        }
    }
    return at.value + offset;
}

/* Fill `guesses` with the false and the true vacuum, each as given or else as declared. */
static symbounce_result sb_read_vacua(const sb_point *point, const double *false_vacuum,
                                      const double *true_vacuum, double *guesses) {
    if ((!false_vacuum && !SB_FALSE_VACUUM_SIZE) || (!true_vacuum && !SB_TRUE_VACUUM_SIZE)) {
        return sb_failure(SYMBOUNCE_BAD_INPUT,
                          "A vacuum is NULL, and the model does not declare it. "
                          "Give a guess: only the Python solver searches.");
    }
    if ((false_vacuum && !sb_all_finite(SB_N, false_vacuum)) ||
        (true_vacuum && !sb_all_finite(SB_N, true_vacuum))) {
        return sb_failure(SYMBOUNCE_BAD_INPUT, "The guess of a vacuum is not finite.");
    }
    if (false_vacuum) sb_copy(SB_N, guesses, false_vacuum);
    else sb_model_false_vacuum(point->couplings, guesses);
    if (true_vacuum) sb_copy(SB_N, guesses + SB_N, true_vacuum);
    else sb_model_true_vacuum(point->couplings, guesses + SB_N);
    if (!sb_all_finite(SB_N, guesses)) {
        return sb_failure(SYMBOUNCE_NO_FALSE_VACUUM,
                          "The model's false vacuum is not real at these "
                          "parameters, so it does not exist.");
    }
    if (!sb_all_finite(SB_N, guesses + SB_N)) {
        return sb_failure(SYMBOUNCE_NO_BOUNCE, "The model's true vacuum is not real at these "
                                               "parameters, so it does not exist.");
    }
    return sb_failure(SYMBOUNCE_OK, "");
}

static const char *sb_cause(int progress) {
    if (progress == SB_ROUNDING) {
        return "Rounding in V is larger than rtol. Loosen that, or write V so that its terms "
               "cancel "
               "less. The Python solver has a way around it.";
    }
    if (progress == SB_NO_START) {
        return "No trial bubble on the straight line encloses negative energy. V may be undefined "
               "between the vacua, or they are degenerate to within rounding.";
    }
    if (progress == SB_CONVERGED) {
        return "The bubble shrinks to a point: the action has only an infimum, with no bounce.";
    }
    if (progress == SB_MESH_FULL) return "The mesh reached its limit. Check that V is smooth.";
    return "The corrections did not settle. The Python solver has more careful ways to begin.";
}

static symbounce_result sb_result_of(sb_outcome outcome, const sb_workspace *work) {
    switch (outcome) {
    case SB_NO_MINIMUM_NEAR_GUESS:
        return sb_failure(SYMBOUNCE_NO_FALSE_VACUUM,
                          "No minimum lies just downhill from the guess of "
                          "the false vacuum.");
    case SB_NOTHING_LOWER:
        return sb_failure(SYMBOUNCE_NO_BOUNCE,
                          "The guess of the true vacuum leads to nothing below "
                          "the false vacuum.");
    case SB_NO_BOUNCE_FOUND:
        return sb_failure(SYMBOUNCE_NOT_CONVERGED, sb_cause(work->best->progress));
    case SB_RIVAL_UNSOLVED:
        return sb_failure(SYMBOUNCE_NOT_CONVERGED,
                          "Another way into the true vacuum may have a lower "
                          "action, and its corrections did not settle.");
    case SB_JUMPS:
        return sb_failure(SYMBOUNCE_NOT_CONVERGED,
                          "V jumps on the bubble's path, so it has no bounce. "
                          "Make its pieces meet.");
    case SB_OVERFLOWS:
        return sb_failure(SYMBOUNCE_NOT_CONVERGED,
                          "The action overflows a double. Use other units.");
    case SB_SOLVED:
    case SB_ENDS_ELSEWHERE: break;
    }
    double action = exp(work->lowest->profile.log_action);
    symbounce_result result = {SYMBOUNCE_OK, "", action, action * work->lowest->error};
    if (outcome == SB_ENDS_ELSEWHERE) {
        result.status = SYMBOUNCE_OTHER_VACUUM;
        result.message = "The bounce ends in another vacuum or in a runaway, not at the one given.";
    }
    return result;
}

static void sb_keep_bounce(sb_bounce *bounce, sb_workspace *work, const sb_point *point,
                           const sb_way *way) {
    const sb_profile *profile = &work->lowest->profile;
    sb_mirror_at_edges(&work->shifted, profile->phi);
    bounce->dim = work->dim;
    bounce->point = *point;
    bounce->shifted = work->shifted;
    bounce->shifted.coefficients = NULL;
    bounce->outer_radius = profile->edges[profile->elements] * sqrt(profile->scale);
    sb_copy_profile(&bounce->profile, profile);
    sb_copy(SB_N, bounce->false_vacuum, work->shifted.false_vacuum);
    sb_move(bounce->true_vacuum, bounce->false_vacuum, 1, way->arrival);
    /* The centre has no volume, so the action hardly fixes it. A slope of zero does. */
    const double *derivative = sb_lobatto(profile->degree).derivative;
    double slope[SB_N];
    sb_apply(1, profile->degree + 1, derivative, profile->phi, slope);
    sb_move(bounce->profile.phi, profile->phi, -1 / derivative[0], slope);
}

/* `bounce` may be NULL. */
static symbounce_result sb_find_bounce(sb_bounce *bounce, const double *parameters,
                                       const double *false_vacuum, const double *true_vacuum,
                                       int dim, double rtol) {
    sb_point point;
    double guesses[2 * SB_N] = {0};
    symbounce_result result = sb_bind(parameters, &point);
    if (dim < SB_LEAST_COMPILED_DIM || dim > SB_MAX_PLAIN_DIM) {
        result = sb_failure(SYMBOUNCE_BAD_INPUT,
                            "dim must be 3, 4 or 5. The Python solver takes others.");
    }
    if (!(rtol >= SB_MIN_RTOL && rtol < 1)) {
        result = sb_failure(SYMBOUNCE_BAD_INPUT, "rtol must be below 1, and at least 1e-12.");
    }
    if (result.status == SYMBOUNCE_OK)
        result = sb_read_vacua(&point, false_vacuum, true_vacuum, guesses);
    if (bounce) {
        sb_fill(SB_N, bounce->false_vacuum, SB_NAN);
        sb_fill(SB_N, bounce->true_vacuum, SB_NAN);
        bounce->outer_radius = SB_NAN;
    }
    if (result.status == SYMBOUNCE_OK) {
        sb_workspace *work = sb_new_workspace(dim, rtol);
        sb_way way;
        result =
            sb_failure(SYMBOUNCE_OUT_OF_MEMORY, "There is no memory for the solver's workspace.");
        if (work)
            result = sb_result_of(sb_solve(work, point.coefficients, guesses, guesses + SB_N, &way),
                                  work);
        if (bounce && !isnan(result.action)) sb_keep_bounce(bounce, work, &point, &way);
        free(work);
    }
    if (bounce) bounce->result = result;
    return result;
}

static void sb_bounce_fields(const sb_bounce *bounce, double rho, double *fields) {
    sb_fill(SB_N, fields, SB_NAN);
    if (isnan(bounce->result.action) || !(rho >= 0)) return;
    double phi[SB_N] = {0};
    rho /= sqrt(bounce->profile.scale);
    if (isfinite(rho)) sb_sample(&bounce->shifted, &bounce->profile, bounce->dim, rho, phi);
    sb_fields(&bounce->shifted, 1, phi, fields);
}

/* From the slopes by the couplings, by the chain rule. */
static inline void sb_bounce_gradient(const sb_bounce *bounce, double *gradient) {
    sb_fill(SB_PARAMETERS, gradient, SB_NAN);
    if (isnan(bounce->result.action)) return;
    double slopes[SB_COUPLINGS + 1], chain[SB_DEFINITION_SLOPES_SIZE + 1];
    SB_LARGE sb_shifted shifted;
    shifted = bounce->shifted;
    shifted.coefficients = bounce->point.coefficients;
    sb_action_gradient(&shifted, &bounce->profile, bounce->dim, slopes);
    sb_model_definition_slopes(bounce->point.couplings, chain);
    for (int p = 0; p < SB_PARAMETERS; p++) {
        gradient[p] = slopes[p];
        for (int d = 0; d < SB_DEFINITIONS_SIZE; d++) {
            gradient[p] += slopes[SB_PARAMETERS + d] * chain[d * SB_PARAMETERS + p];
        }
    }
}
