/* Derivatives of Tr f(M) for f(x) = x^2 ln|x|, in a vacuum that has massless states.

   Counterterms need them. runtime/functions/vacuum_traces.py has their equations. */

typedef struct {
    int size;
    int order; /* the number of changes */
    double value;
    double mass2[SB_STATES];
    double modes[SB_STATES * SB_STATES];
    double changes[2][SB_STATES * SB_STATES]; /* in the eigenbasis */
    bool has_slopes;
    double slopes[3 * SB_STATES * SB_STATES];
} sb_vacuum;

static inline double sb_log_or_zero(double x) { return x == 0 ? 0 : log(fabs(x)); }

static inline double sb_vacuum_slope(double x) { return x * (2 * sb_log_or_zero(x) + 1); }

static inline double sb_pair_quotient(double a, double b) {
    if (fabs(a - b) <= SB_CLOSE_PAIR * fabs(a)) return 2 * sb_log_or_zero((a + b) / 2) + 3;
    return (sb_vacuum_slope(a) - sb_vacuum_slope(b)) / (a - b);
}

static inline double sb_triple_quotient(double a, double b, double c) {
    double low = sb_min(a, sb_min(b, c));
    double high = sb_max(a, sb_max(b, c));
    double middle = sb_clip(c, sb_min(a, b), sb_max(a, b));
    if (high - low <= SB_CLOSE_TRIPLE * fabs(middle)) return middle == 0 ? 0 : 3 / (a + b + c);
    return (sb_pair_quotient(middle, high) - sb_pair_quotient(low, middle)) / (high - low);
}

/* The derivative of the value by one entry of a change, in the eigenbasis. */
static inline double sb_by_change(const sb_vacuum *trace, int change, int i, int j) {
    if (trace->order == 1) return i == j ? sb_vacuum_slope(trace->mass2[i]) : 0;
    double other = trace->changes[1 - change][i * trace->size + j];
    return sb_pair_quotient(trace->mass2[i], trace->mass2[j]) * other;
}

/* The same by an entry of M. */
static inline double sb_by_matrix(const sb_vacuum *trace, int i, int j) {
    int size = trace->size;
    const double *x = trace->mass2;
    const double *a = trace->changes[0];
    const double *b = trace->changes[1];
    if (trace->order == 1) return sb_pair_quotient(x[i], x[j]) * a[i * size + j];
    double sum = 0;
    for (int k = 0; k < size; k++) {
        double both = a[i * size + k] * b[k * size + j] + b[i * size + k] * a[k * size + j];
        sum += sb_triple_quotient(x[i], x[k], x[j]) * both;
    }
    return sum;
}

/* After `scale` come the upper triangles of M and of each change. */
static inline void sb_new_vacuum(sb_vacuum *trace, int size, int order, double scale, ...) {
    memset(trace, 0, sizeof *trace);
    trace->size = size;
    trace->order = order;
    SB_LARGE double matrix[SB_STATES * SB_STATES];
    sb_fill(SB_STATES * SB_STATES, matrix, 0);
    va_list entries;
    va_start(entries, scale);
    sb_read_matrix(size, &entries, matrix);
    for (int k = 0; k < order; k++) sb_read_matrix(size, &entries, trace->changes[k]);
    va_end(entries);
    if (!isfinite(scale) || !sb_all_finite(size * size, matrix)) {
        trace->value = SB_NAN;
        return;
    }
    sb_diagonalise(size, matrix, trace->mass2, trace->modes);
    for (int i = 0; i < size; i++)
        trace->mass2[i] *= fabs(trace->mass2[i]) > SB_MASSLESS_SHARE * scale;
    for (int k = 0; k < order; k++) sb_change_basis(size, trace->modes, false, trace->changes[k]);
    for (int i = 0; i < size * size; i++) {
        trace->value += sb_by_change(trace, 0, i / size, i % size) * trace->changes[0][i];
    }
}

/* Of the value, by each of the entries that `sb_new_vacuum` took. */
static inline const double *sb_vacuum_slopes(sb_vacuum *trace) {
    int size = trace->size;
    double *slope = trace->slopes;
    for (int k = 0; k <= trace->order && !trace->has_slopes; k++) {
        SB_LARGE double matrix[SB_STATES * SB_STATES];
        sb_fill(SB_STATES * SB_STATES, matrix, 0);
        for (int i = 0; i < size * size; i++) {
            matrix[i] = k ? sb_by_change(trace, k - 1, i / size, i % size)
                          : sb_by_matrix(trace, i / size, i % size);
        }
        sb_change_basis(size, trace->modes, true, matrix);
        for (int i = 0; i < size; i++) {
            for (int j = i; j < size; j++) *slope++ = matrix[i * size + j] * (i == j ? 1 : 2);
        }
    }
    trace->has_slopes = true;
    return trace->slopes;
}
