/* One-loop terms Tr f(M) with exact derivatives. runtime/functions/loops.py has their equations.

   f is a thermal part, with the sign of its statistics, plus a multiple of Re x^(3/2) from the
   bosons' zero Matsubara mode. Either may be absent. Each derivative is computed on first use. */

typedef struct {
    int size;
    int sign; /* 0 without a thermal part */
    bool has_zero_mode;
    double temperature, t2;
    double massless, scale; /* as in GoldstoneSum, or -1 where that does not apply */
    double mass2[SB_STATES];
    double logarithm[SB_STATES]; /* of T^2 for an inner state, and else of its squared mass */
    sb_thermal_argument argument[SB_STATES];
    bool is_known[3];
    double thermal[3][SB_STATES]; /* by the order of the derivative */
    double whole[3][SB_STATES];
} sb_terms;

static inline void sb_new_terms_cubic(sb_terms *terms, const sb_spectrum *spectrum) {
    terms->size = spectrum->size;
    terms->sign = 0;
    terms->has_zero_mode = true;
    terms->massless = terms->scale = -1;
    terms->temperature = -12 * SB_PI; /* which gives the zero mode the weight 1 */
    for (int order = 0; order < 3; order++) terms->is_known[order] = false;
    for (int i = 0; i < SB_STATES; i++) terms->mass2[i] = spectrum->mass2[i];
}

static inline double sb_squared_temperature(double temperature) {
    return sb_max(SB_COLDEST * SB_COLDEST, temperature * temperature);
}

static inline double sb_log_t2(double temperature) {
    return log(sb_squared_temperature(temperature));
}

/* The caller takes the logarithm, so that all species can share it. */
static inline void sb_new_terms(sb_terms *terms, int sign, bool has_zero_mode, const double *table,
                                double temperature, double log_t2, const sb_spectrum *spectrum,
                                double massless, double scale) {
    sb_new_terms_cubic(terms, spectrum);
    terms->massless = temperature == 0 ? massless : -1;
    terms->scale = scale;
    terms->sign = sign;
    terms->has_zero_mode = has_zero_mode;
    terms->temperature = temperature;
    terms->t2 = sb_squared_temperature(temperature);
    for (int i = 0; i < terms->size; i++) {
        sb_look_up(terms->mass2[i] / terms->t2, table, terms->argument + i);
        terms->logarithm[i] = terms->argument[i].is_inner ? log_t2 : log(fabs(terms->mass2[i]));
    }
}

static inline bool sb_is_goldstone(const sb_terms *terms, int state) {
    return fabs(terms->mass2[state]) <= terms->massless;
}

static inline double sb_zero_mode_weight(const sb_terms *terms) {
    return terms->has_zero_mode ? terms->temperature * (-1 / (12 * SB_PI)) : 0;
}

/* What cancels the zero mode, for a heavy boson whose J holds it. */
static inline double sb_cancelled_zero_mode(const sb_terms *terms, int state, int order) {
    if (terms->sign < 0 || terms->argument[state].is_inner) return 0;
    return sqrt(terms->t2) / (12 * SB_PI) * sb_three_halves(terms->mass2[state], order);
}

static inline double sb_thermal_part(const sb_terms *terms, int state, int order) {
    if (order == 2 && sb_is_goldstone(terms, state)) {
        return SB_LOOP_FACTOR * (4 * log(terms->scale) + 3);
    }
    const sb_thermal_argument *argument = terms->argument + state;
    double smooth = sb_smooth_part(argument, terms->sign, order);
    double logarithms =
        sb_square_log(terms->mass2[state], terms->logarithm[state], order, !argument->is_inner);
    return smooth * sb_whole_power(terms->t2, 2 - order) * (1 / (2 * SB_PI * SB_PI)) +
           terms->sign * SB_LOOP_FACTOR * logarithms + sb_cancelled_zero_mode(terms, state, order);
}

/* A derivative of f, at each eigenvalue. */
static inline const double *sb_term(sb_terms *terms, int order) {
    for (int i = 0; i < terms->size && !terms->is_known[order]; i++) {
        double f = terms->sign ? sb_thermal_part(terms, i, order) : 0;
        terms->thermal[order][i] = f;
        if (terms->has_zero_mode) {
            f += sb_zero_mode_weight(terms) * sb_three_halves(terms->mass2[i], order);
        }
        terms->whole[order][i] = f;
    }
    terms->is_known[order] = true;
    return terms->whole[order];
}

/* (f'(x_i) - f'(x_j)) / (x_i - x_j), which is f'' where the two meet. */
static inline double sb_quotient(sb_terms *terms, int i, int j) {
    double a = terms->mass2[i];
    double b = terms->mass2[j];
    double quotient = 0;
    if (terms->has_zero_mode && !(a <= 0 && b <= 0)) {
        double root_a = sqrt(sb_max(0, a));
        double root_b = sqrt(sb_max(0, b));
        quotient = 1.5 * (root_a + root_b) / (fabs(a) + fabs(b) + 2 * root_a * root_b);
        quotient *= sb_zero_mode_weight(terms);
    }
    if (!terms->sign) return quotient;
    bool are_goldstones = sb_is_goldstone(terms, i) && sb_is_goldstone(terms, j);
    if (are_goldstones || fabs(a - b) <= SB_NEARLY_DEGENERATE * (fabs(a) + terms->t2)) {
        sb_term(terms, 2);
        return quotient + (terms->thermal[2][i] + terms->thermal[2][j]) / 2;
    }
    sb_term(terms, 1);
    return quotient + (terms->thermal[1][i] - terms->thermal[1][j]) / (a - b);
}

static inline double sb_trace(sb_terms *terms) {
    const double *f = sb_term(terms, 0);
    double sum = 0;
    for (int i = 0; i < terms->size; i++) sum += f[i];
    return sum;
}

static inline double sb_trace_slope(sb_terms *terms, const sb_matrix *change) {
    const double *f = sb_term(terms, 1);
    double sum = 0;
    for (int i = 0; i < terms->size; i++) sum += f[i] * change->entries[i * terms->size + i];
    return sum;
}

static inline double sb_trace_curvature(sb_terms *terms, const sb_matrix *one,
                                        const sb_matrix *other) {
    const double *f = sb_term(terms, 2);
    double sum = 0;
    for (int i = 0; i < terms->size; i++) {
        for (int j = i; j < terms->size; j++) {
            double both = one->entries[i * terms->size + j] * other->entries[i * terms->size + j];
            sum += both * (i == j ? f[i] : 2 * sb_quotient(terms, i, j));
        }
    }
    return sum;
}

static inline double sb_trace_by_temperature(const sb_terms *terms) {
    double sum = 0;
    for (int i = 0; i < terms->size; i++) {
        const sb_thermal_argument *argument = terms->argument + i;
        double smooth = 2 * sb_smooth_part(argument, terms->sign, 0) -
                        argument->y * sb_smooth_part(argument, terms->sign, 1);
        double scaled = sb_square(terms->t2 / SB_PI) * smooth + sb_cancelled_zero_mode(terms, i, 0);
        scaled +=
            argument->is_inner * 2 * terms->sign * SB_LOOP_FACTOR * sb_square(terms->mass2[i]);
        sum += scaled / sqrt(terms->t2);
        if (terms->has_zero_mode) sum -= sb_three_halves(terms->mass2[i], 0) / (12 * SB_PI);
    }
    return sum;
}

/* A sign that changes at each cusp of f. An eigenvalue that is always zero does not count. */
static inline double sb_trace_switch(const sb_terms *terms) {
    double sign = 1;
    for (int i = 0; i < terms->size; i++) {
        if (terms->has_zero_mode && terms->mass2[i] < 0) sign = -sign;
        if (terms->sign) sign *= sb_sign(sb_thermal_switch(terms->argument[i].y, terms->sign));
    }
    return sign;
}

/* That of f, or of f' for a higher order, from its own and from the matrix's. */
static inline double sb_trace_rounding(sb_terms *terms, int order, double of_matrix) {
    const double *own = sb_term(terms, order ? 1 : 0);
    const double *slope = sb_term(terms, order ? 2 : 1);
    double of_masses = of_matrix + terms->size * sb_amplitude(terms->size, terms->mass2);
    double sum = 0;
    for (int i = 0; i < terms->size; i++) {
        sum += SB_LOOP_ROUNDINGS * fabs(own[i]) + fabs(slope[i]) * of_masses;
    }
    return sum;
}
