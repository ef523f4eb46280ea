/* The eigenvalues of a field-dependent mass matrix, and other matrices in its eigenbasis.

   A symmetric matrix is given by the entries of its upper triangle, row by row. */

#define SB_STATES SB_MOST_STATES

typedef struct {
    int size;
    double mass2[SB_STATES];
    double modes[SB_STATES * SB_STATES]; /* of three or more states */
    double cosine, sine;                 /* of twice the mixing angle of two states */
} sb_spectrum;

typedef struct {
    double entries[SB_STATES * SB_STATES];
} sb_matrix;

static inline void sb_read_matrix(int size, va_list *entries, double *matrix) {
    for (int i = 0; i < size; i++) {
        for (int j = i; j < size; j++) {
            matrix[i * size + j] = va_arg(*entries, double);
            matrix[j * size + i] = matrix[i * size + j];
        }
    }
}

/* modes * matrix * modes^T, or with `back` its inverse, in place. */
static inline void sb_change_basis(int size, const double *modes, bool back, double *matrix) {
    for (int side = 0; side < 2; side++) {
        SB_LARGE double half[SB_STATES * SB_STATES];
        for (int i = 0; i < size; i++) {
            for (int j = 0; j < size; j++) {
                double sum = 0;
                for (int k = 0; k < size; k++) {
                    sum += modes[back ? k * size + i : i * size + k] * matrix[j * size + k];
                }
                half[i * size + j] = sum;
            }
        }
        sb_copy(size * size, matrix, half);
    }
}

static inline void sb_new_spectrum_of_one(sb_spectrum *spectrum, double mass2) {
    spectrum->size = 1;
    sb_fill(SB_STATES, spectrum->mass2, mass2);
}

/* An eigenvalue far below the largest is a zero that was rounded. */
static inline void sb_restore_zeros(int size, double *mass2) {
    double rounded = SB_ROUNDED_ZERO * sb_amplitude(size, mass2);
    for (int i = 0; i < size; i++) mass2[i] = fabs(mass2[i]) <= rounded ? 0 * mass2[i] : mass2[i];
}

static inline void sb_new_spectrum_of_two(sb_spectrum *spectrum, double first, double mixing,
                                          double second) {
    double half_gap = (first - second) / 2;
    double split = sqrt(half_gap * half_gap + mixing * mixing);
    spectrum->size = 2;
    sb_fill(SB_STATES, spectrum->mass2, (first + second) / 2 + split);
    spectrum->mass2[0] = (first + second) / 2 - split;
    spectrum->cosine = split == 0 ? 1 : half_gap / split;
    spectrum->sine = split == 0 ? 0 : mixing / split;
    sb_restore_zeros(2, spectrum->mass2);
}

static inline void sb_new_spectrum(sb_spectrum *spectrum, int size, ...) {
    SB_LARGE double matrix[SB_STATES * SB_STATES];
    sb_fill(SB_STATES * SB_STATES, matrix, 0);
    va_list entries;
    va_start(entries, size);
    sb_read_matrix(size, &entries, matrix);
    va_end(entries);
    spectrum->size = size;
    sb_fill(SB_STATES, spectrum->mass2, SB_NAN);
    sb_fill(SB_STATES * SB_STATES, spectrum->modes, 0);
    if (!sb_all_finite(size * size, matrix)) return;
    sb_diagonalise(size, matrix, spectrum->mass2, spectrum->modes);
    sb_restore_zeros(size, spectrum->mass2);
}

/* Another matrix in the eigenbasis. */
static inline void sb_new_matrix(sb_matrix *matrix, const sb_spectrum *spectrum, ...) {
    va_list entries;
    va_start(entries, spectrum);
    sb_read_matrix(spectrum->size, &entries, matrix->entries);
    va_end(entries);
    sb_change_basis(spectrum->size, spectrum->modes, false, matrix->entries);
}
