/* Eigenvalues of small symmetric matrices, by Jacobi's rotations.

   They keep the digits of a light mode, and leave entries that a symmetry sets to zero alone.
   Matrices are stored row by row, and each row of `modes` is an eigenvector. */

#define SB_MAX_SWEEPS 40 /* Convergence is quadratic, and takes fewer than ten. */

static inline void sb_rotate_rows(int size, double *SB_RESTRICT first, double *SB_RESTRICT second,
                                  double cosine, double sine) {
    for (int i = 0; i < size; i++) {
        double before = first[i];
        first[i] = cosine * before - sine * second[i];
        second[i] = sine * before + cosine * second[i];
    }
}

/* Remove the mixing of states p and q, by at most 45 degrees. Returns whether there was any. */
static inline bool sb_unmix(int size, double *matrix, double *modes, int p, int q) {
    double first = matrix[p * size + p];
    double second = matrix[q * size + q];
    double mixing = matrix[p * size + q];
    if (fabs(mixing) <= SB_ROUNDOFF * sb_min(fabs(first), fabs(second)) + SB_TINY) return false;
    double ratio = (second - first) / (2 * mixing);
    double tangent = copysign(1.0, ratio) / (fabs(ratio) + sqrt(1 + ratio * ratio));
    double cosine = 1 / sqrt(1 + tangent * tangent);
    sb_rotate_rows(size, matrix + p * size, matrix + q * size, cosine, tangent * cosine);
    sb_rotate_rows(size, modes + p * size, modes + q * size, cosine, tangent * cosine);
    matrix[p * size + p] = first - tangent * mixing;
    matrix[q * size + q] = second + tangent * mixing;
    matrix[p * size + q] = 0;
    matrix[q * size + p] = 0;
    for (int i = 0; i < size; i++) {
        matrix[i * size + p] = matrix[p * size + i];
        matrix[i * size + q] = matrix[q * size + i];
    }
    return true;
}

static inline void sb_swap(double *a, double *b) {
    double before = *a;
    *a = *b;
    *b = before;
}

static inline void sb_sort_modes(int size, double *values, double *modes) {
    for (int i = 1; i < size; i++) {
        for (int j = i; j > 0 && values[j] < values[j - 1]; j--) {
            sb_swap(values + j, values + j - 1);
            for (int a = 0; a < size; a++)
                sb_swap(modes + j * size + a, modes + (j - 1) * size + a);
        }
    }
}

/* The eigenvalues, ascending. `matrix` must be whole and finite, and is used up. */
static inline void sb_diagonalise(int size, double *matrix, double *values, double *modes) {
    sb_fill(size * size, modes, 0);
    for (int i = 0; i < size; i++) modes[i * size + i] = 1;
    bool mixed = true;
    for (int sweep = 0; mixed && sweep < SB_MAX_SWEEPS; sweep++) {
        mixed = false;
        for (int p = 0; p < size; p++) {
            for (int q = p + 1; q < size; q++) mixed |= sb_unmix(size, matrix, modes, p, q);
        }
    }
    for (int i = 0; i < size; i++) values[i] = matrix[i * size + i];
    sb_sort_modes(size, values, modes);
}

/* The same from the upper triangle of a Hessian. Undefined entries count as zero. */
static void sb_eigenmodes(const double *hessian, double *mass2, double *modes) {
    SB_LARGE double matrix[SB_N * SB_N];
    for (int i = 0; i < SB_N; i++) {
        for (int j = i; j < SB_N; j++) {
            double entry = hessian[i * SB_N + j];
            matrix[i * SB_N + j] = SB_N == 1 || isfinite(entry) ? entry : 0;
            matrix[j * SB_N + i] = matrix[i * SB_N + j];
        }
    }
    sb_diagonalise(SB_N, matrix, mass2, modes);
}

static inline bool sb_is_massive(const double *mass2, int mode) {
    return mass2[mode] > SB_MASSLESS * fabs(mass2[SB_N - 1]);
}

static inline bool sb_has_tachyon(const double *mass2) {
    return mass2[0] < -SB_MASSLESS * mass2[SB_N - 1];
}

static inline void sb_to_modes(const double *modes, const double *vector, double *amplitudes) {
    for (int m = 0; m < SB_N; m++) amplitudes[m] = sb_dot(SB_N, modes + m * SB_N, vector);
}

static inline void sb_from_modes(const double *modes, const double *amplitudes, double *vector) {
    sb_fill(SB_N, vector, 0);
    for (int m = 0; m < SB_N; m++) sb_move(vector, vector, amplitudes[m], modes + m * SB_N);
}
