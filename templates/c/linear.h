/* The linear equation of a correction, A x = source, by elimination from the centre outwards.

       A = (1 + damping) K + scale * weights * Hessian of V + p p^T

   The spring p pins the wall, which removes the bounce's own negative mode. By Sylvester's law the
   negative pivots count the others.

   Each element has a dense front: the upper triangle of its equations, with the sources as further
   columns. Eliminating all but its last node leaves a small block, which joins the next front. Rows
   are updated in tiles of fixed size, whose sums the compiler keeps in vector registers. */

#define SB_SOURCES 4 /* Three are used, and four fill a vector register. */
#define SB_TILE_ROWS 4
#define SB_TILE_COLUMNS 8
#define SB_FRONT_ROWS(size) (((size) + SB_TILE_ROWS - 1) / SB_TILE_ROWS * SB_TILE_ROWS)
#define SB_FRONT_WIDTH(size) (SB_FRONT_ROWS(size) + SB_SOURCES + SB_TILE_COLUMNS - SB_TILE_ROWS)
#define SB_LARGEST_FRONT (SB_MOST_LOCAL * SB_N)
#define SB_MOST_UNKNOWNS (SB_MOST_NODES * SB_N)

typedef struct {
    double entry[SB_SOURCES];
} sb_sources;

typedef struct {
    double inverse_pivots[SB_MOST_UNKNOWNS];
    double fronts[(size_t)SB_MOST_ELEMENTS * SB_FRONT_ROWS(SB_LARGEST_FRONT) *
                  SB_FRONT_WIDTH(SB_LARGEST_FRONT)];
} sb_factors;

/* The shape of the fronts of one mesh. The sources begin at the column `rows`. */
typedef struct {
    int size, rows, width;
} sb_front_shape;

static void sb_add_stiffness(const sb_mesh *mesh, int element, double stiffening, int width,
                             double *front) {
    int size = mesh->degree + 1;
    for (int i = 0; i < size; i++) {
        double row[SB_PADDED_LOCAL] = {0};
        for (int k = 0; k < size; k++) {
            const double *slopes = mesh->derivative[k];
            double weight = mesh->slope_weights[element * size + k] * slopes[i];
            for (int j = 0; j < SB_PADDED_LOCAL; j++) row[j] += weight * slopes[j];
        }
        if (element == mesh->elements - 1 && i == size - 1) row[i] += mesh->exterior;
        for (int j = i; j < size; j++) {
            for (int a = 0; a < SB_N; a++) {
                front[(i * SB_N + a) * width + j * SB_N + a] += stiffening * row[j];
            }
        }
    }
}

/* The last node's own terms belong to the next element, if there is one. */
static void sb_assemble_front(const sb_mesh *mesh, const sb_trial *trial, const sb_sources *sources,
                              int element, double stiffening, sb_front_shape shape, double *front) {
    int first = element * mesh->degree;
    int nodes = mesh->degree + (element == mesh->elements - 1);
    sb_fill(shape.rows * shape.width, front, 0);
    for (int i = 0; i < nodes; i++) {
        double measure = trial->scale * mesh->weights[first + i];
        for (int a = 0; a < SB_N; a++) {
            double *row = front + (i * SB_N + a) * shape.width;
            sb_scale(row + i * SB_N, measure, trial->at[first + i].hessian + a * SB_N);
            sb_copy(SB_SOURCES, row + shape.rows, sources[(first + i) * SB_N + a].entry);
        }
    }
    sb_add_stiffness(mesh, element, stiffening, shape.width, front);
    const double *pin = trial->flux + element * shape.size;
    for (int i = 0; i < shape.size - SB_N && element == trial->wall; i++) {
        double pull = SB_PIN_STIFFNESS / trial->wall_energy * pin[i];
        for (int j = i; j < shape.size - SB_N; j++) front[i * shape.width + j] += pull * pin[j];
    }
}

/* tile -= multipliers^T above, over `count` rows above it. */
static inline void sb_update_tile(int count, int width, const double *SB_RESTRICT multipliers,
                                  const double *SB_RESTRICT above, double *SB_RESTRICT tile) {
    double sums[SB_TILE_ROWS][SB_TILE_COLUMNS];
    for (int r = 0; r < SB_TILE_ROWS; r++) {
        for (int c = 0; c < SB_TILE_COLUMNS; c++) sums[r][c] = tile[r * width + c];
    }
    for (int k = 0; k < count; k++) {
        for (int r = 0; r < SB_TILE_ROWS; r++) {
            for (int c = 0; c < SB_TILE_COLUMNS; c++) {
                sums[r][c] -= multipliers[k * SB_TILE_ROWS + r] * above[k * width + c];
            }
        }
    }
    for (int r = 0; r < SB_TILE_ROWS; r++) {
        for (int c = 0; c < SB_TILE_COLUMNS; c++) tile[r * width + c] = sums[r][c];
    }
}

static inline void sb_subtract_row(int count, double factor, const double *SB_RESTRICT pivot,
                                   double *SB_RESTRICT row) {
    for (int first = 0; first < count; first += SB_TILE_ROWS) {
        for (int c = 0; c < SB_TILE_ROWS; c++) row[first + c] -= factor * pivot[first + c];
    }
}

/* Eliminate the first `count` unknowns of a front. Returns the number of negative pivots. */
static int sb_eliminate(sb_front_shape shape, int count, double *front, double *inverse_pivots) {
    int width = shape.width;
    int end = shape.rows + SB_SOURCES;
    int negative = 0;
    for (int first = 0; first < shape.rows; first += SB_TILE_ROWS) {
        SB_LARGE double multipliers[SB_LARGEST_FRONT * SB_TILE_ROWS];
        int done = first < count ? first : count;
        for (int k = 0; k < done; k++) {
            for (int r = 0; r < SB_TILE_ROWS; r++) {
                multipliers[k * SB_TILE_ROWS + r] =
                    front[k * width + first + r] * inverse_pivots[k];
            }
        }
        for (int column = first; column < end && done; column += SB_TILE_COLUMNS) {
            sb_update_tile(done, width, multipliers, front + column,
                           front + first * width + column);
        }
        for (int k = first; k < first + SB_TILE_ROWS && k < count; k++) {
            const double *pivot = front + k * width;
            inverse_pivots[k] = 1 / pivot[k];
            negative += pivot[k] < 0;
            for (int i = k + 1; i < first + SB_TILE_ROWS; i++) {
                double factor = pivot[i] * inverse_pivots[k];
                sb_subtract_row(end - first, factor, pivot + first, front + i * width + first);
            }
        }
    }
    return negative;
}

/* Complete the `solution` on an element, which has all but its first `count` unknowns. */
static void sb_substitute(sb_front_shape shape, int count, const double *SB_RESTRICT front,
                          const double *inverse_pivots, sb_sources *SB_RESTRICT solution) {
    for (int j = count - 1; j >= 0; j--) {
        const double *row = front + j * shape.width;
        double sums[SB_SOURCES];
        for (int s = 0; s < SB_SOURCES; s++) sums[s] = row[shape.rows + s];
        /* The newest unknown comes last, so that the next row need not wait for it. */
        for (int i = shape.size - 1; i > j; i--) {
            for (int s = 0; s < SB_SOURCES; s++) sums[s] -= row[i] * solution[i].entry[s];
        }
        for (int s = 0; s < SB_SOURCES; s++) solution[j].entry[s] = sums[s] * inverse_pivots[j];
    }
}

/* Returns the number of negative modes. With more than one no step is of use, so none is found. */
static int sb_solve_linear(const sb_mesh *mesh, const sb_trial *trial, double damping,
                           const sb_sources *sources, sb_factors *factors, sb_sources *responses) {
    int size = (mesh->degree + 1) * SB_N;
    int inner = size - SB_N;
    int last = mesh->elements - 1;
    sb_front_shape shape = {size, SB_FRONT_ROWS(size), SB_FRONT_WIDTH(size)};
    ptrdiff_t stride = shape.rows * shape.width;
    int negative = 0;
    for (int e = 0; e <= last; e++) {
        double *front = factors->fronts + e * stride;
        sb_assemble_front(mesh, trial, sources, e, 1 + damping, shape, front);
        for (int a = 0; a < SB_N && e > 0; a++) {
            const double *left = front - stride + (inner + a) * shape.width;
            double *row = front + a * shape.width;
            for (int b = a; b < SB_N; b++) row[b] += left[inner + b];
            for (int s = 0; s < SB_SOURCES; s++) row[shape.rows + s] += left[shape.rows + s];
        }
        int count = e == last ? size : inner;
        negative += sb_eliminate(shape, count, front, factors->inverse_pivots + e * inner);
        if (negative > 1) return negative;
    }
    for (int e = last; e >= 0; e--) {
        sb_substitute(shape, e == last ? size : inner, factors->fronts + e * stride,
                      factors->inverse_pivots + e * inner, responses + e * inner);
    }
    return sb_all_finite(SB_SOURCES, responses[0].entry) ? negative : SB_UNCOUNTED;
}
