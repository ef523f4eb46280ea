/* Profiles on Gauss-Lobatto spectral elements in the radius, as in runtime/mesh.

   The kinetic energy is T = phi K phi / 2, and the potential energy U = weights . V(phi). The
   physical radius is sqrt(scale) times the mesh's own. Node i of element e has the index
   e * degree + i among the nodes, and e * (degree + 1) + i in arrays by element. */

#define SB_MOST_NODES (SB_MOST_ELEMENTS * SB_HIGHEST_DEGREE + 1)
#define SB_MOST_ENTRIES (SB_MOST_ELEMENTS * (SB_HIGHEST_DEGREE + 1))
#define SB_MOST_LOCAL (SB_HIGHEST_DEGREE + 1)
#define SB_PADDED_LOCAL ((SB_MOST_LOCAL + 3) / 4 * 4) /* to whole vector registers */

typedef struct {
    int degree;
    const double *nodes;
    const double *weights;
    /* From values to slopes, and to the slopes of the top two Legendre terms. An element above the
       highest degree serves only for quadrature, and has neither. */
    const double *derivative;
    const double *top_derivative;
} sb_element;

typedef struct {
    int elements;
    int degree;
    double scale;
    double log_action; /* NaN while the size is held fixed, as it is in the ansatz */
    double edges[SB_MOST_ELEMENTS + 1];
    double phi[SB_MOST_NODES * SB_N]; /* measured from the false vacuum */
} sb_profile;

typedef struct {
    int dim, elements, degree, nodes;
    sb_element element;
    double exterior; /* the weight of the last node's phi^2 in 2 T, from beyond the mesh */
    double derivative[SB_MOST_LOCAL][SB_PADDED_LOCAL];
    double half[SB_MOST_ELEMENTS];
    double rho[SB_MOST_NODES];
    double weights[SB_MOST_NODES];
    double volumes[SB_MOST_ENTRIES];
    double slope_weights[SB_MOST_ENTRIES];
} sb_mesh;

static sb_element sb_lobatto(int degree) {
    int first = 0;
    int corner = 0;
    for (int k = 0; k < SB_LOBATTO_DEGREES_COUNT && SB_LOBATTO_DEGREES[k] < degree; k++) {
        int size = SB_LOBATTO_DEGREES[k] + 1;
        first += size;
        corner += size <= SB_MOST_LOCAL ? size * size : 0;
    }
    sb_element element = {degree, SB_LOBATTO_NODES + first, SB_LOBATTO_WEIGHTS + first,
                          SB_LOBATTO_DERIVATIVES + corner, SB_LOBATTO_TOP_DERIVATIVES + corner};
    return element;
}

static inline int sb_node_count(const sb_profile *profile) {
    return profile->elements * profile->degree + 1;
}

static void sb_copy_profile(sb_profile *to, const sb_profile *from) {
    to->elements = from->elements;
    to->degree = from->degree;
    to->scale = from->scale;
    to->log_action = from->log_action;
    sb_copy(from->elements + 1, to->edges, from->edges);
    sb_copy(sb_node_count(from) * SB_N, to->phi, from->phi);
}

static inline double sb_radius_in(const sb_profile *profile, int element, double position) {
    const double *edges = profile->edges + element;
    return edges[0] + (edges[1] - edges[0]) / 2 * (position + 1);
}

static void sb_lay_mesh(sb_mesh *mesh, const sb_profile *profile, int dim) {
    int degree = profile->degree;
    mesh->dim = dim;
    mesh->elements = profile->elements;
    mesh->degree = degree;
    mesh->nodes = sb_node_count(profile);
    mesh->element = sb_lobatto(degree);
    mesh->exterior = (dim - 2) * sb_whole_power(profile->edges[profile->elements], dim - 2);
    for (int i = 0; i <= degree; i++) {
        sb_fill(SB_PADDED_LOCAL, mesh->derivative[i], 0);
        sb_copy(degree + 1, mesh->derivative[i], mesh->element.derivative + i * (degree + 1));
    }
    sb_fill(mesh->nodes, mesh->weights, 0);
    for (int e = 0; e < mesh->elements; e++) {
        double half = (profile->edges[e + 1] - profile->edges[e]) / 2;
        double stiffness = 1 / (half * half);
        mesh->half[e] = half;
        for (int i = 0; i <= degree; i++) {
            double rho = sb_radius_in(profile, e, mesh->element.nodes[i]);
            double volume = sb_whole_power(rho, dim - 1) * half * mesh->element.weights[i];
            mesh->rho[e * degree + i] = rho;
            mesh->weights[e * degree + i] += volume;
            mesh->volumes[e * (degree + 1) + i] = volume;
            mesh->slope_weights[e * (degree + 1) + i] = volume * stiffness;
        }
    }
}

/* out = matrix * points, for `columns` points in field space. */
static inline void sb_apply_sized(int rows, int columns, const double *SB_RESTRICT matrix,
                                  const double *SB_RESTRICT points, double *SB_RESTRICT out) {
    for (int i = 0; i < rows; i++) {
        double sum[SB_N] = {0};
        for (int j = 0; j < columns; j++) {
            for (int a = 0; a < SB_N; a++) sum[a] += matrix[i * columns + j] * points[j * SB_N + a];
        }
        sb_copy(SB_N, out + i * SB_N, sum);
    }
}

/* The same. The usual sizes get code of their own, in which the compiler unrolls the sums. */
static void sb_apply(int rows, int columns, const double *matrix, const double *points,
                     double *out) {
    if (columns == SB_SCREENING_DEGREE + 1)
        sb_apply_sized(rows, SB_SCREENING_DEGREE + 1, matrix, points, out);
    else if (columns == SB_DEGREES[0] + 1)
        sb_apply_sized(rows, SB_DEGREES[0] + 1, matrix, points, out);
    else if (columns == SB_DEGREES[1] + 1)
        sb_apply_sized(rows, SB_DEGREES[1] + 1, matrix, points, out);
    else sb_apply_sized(rows, columns, matrix, points, out);
}

/* Twice the kinetic energy in one element, of the `slopes` that `derivative` gives there. */
static double sb_element_energy(const sb_mesh *mesh, int element, const double *derivative,
                                const double *phi, double *slopes) {
    int size = mesh->degree + 1;
    double energy = 0;
    sb_apply(size, size, derivative, phi + element * mesh->degree * SB_N, slopes);
    for (int i = 0; i < size; i++) {
        const double *slope = slopes + i * SB_N;
        energy += mesh->slope_weights[element * size + i] * sb_dot(SB_N, slope, slope);
    }
    return energy;
}

/* Twice the kinetic energy within the mesh. */
static double sb_energy(const sb_mesh *mesh, const double *phi) {
    SB_LARGE double slopes[SB_MOST_LOCAL * SB_N];
    double energy = 0;
    for (int e = 0; e < mesh->elements; e++) {
        energy += sb_element_energy(mesh, e, mesh->element.derivative, phi, slopes);
    }
    return energy;
}

/* The same in one element's two highest Legendre terms. */
static double sb_unresolved_energy(const sb_mesh *mesh, int element, const double *phi) {
    SB_LARGE double slopes[SB_MOST_LOCAL * SB_N];
    return sb_element_energy(mesh, element, mesh->element.top_derivative, phi, slopes);
}

/* The matrix from an element's values to those at some positions in it, by the barycentric formula.
   The barycentric weights of Lobatto's nodes are the roots of their quadrature weights. */
static void sb_interpolation(int degree, int count, const double *positions, double *matrix) {
    sb_element element = sb_lobatto(degree);
    double roots[SB_MOST_LOCAL];
    for (int j = 0; j <= degree; j++) roots[j] = (j % 2 ? -1 : 1) * sqrt(element.weights[j]);
    for (int i = 0; i < count; i++) {
        double *row = matrix + i * (degree + 1);
        double sum = 0;
        for (int j = 0; j <= degree; j++) {
            /* On a node, that node's term dwarfs the others. */
            row[j] = roots[j] / (positions[i] - element.nodes[j] + SB_TINY);
            sum += row[j];
        }
        for (int j = 0; j <= degree; j++) row[j] /= sum;
    }
}

/* Beyond the mesh, a mode of mass m falls as exp(-m rho) / rho^((dim-1)/2), or as 1 / rho^(dim-2)
   while m rho is small. That is exact in three dimensions, and for a massless mode. */
static void sb_free_tail(const sb_shifted *shifted, const sb_profile *profile, int dim, double rho,
                         double *phi) {
    double radius = profile->edges[profile->elements];
    double amplitudes[SB_N];
    sb_to_modes(shifted->modes, profile->phi + (sb_node_count(profile) - 1) * SB_N, amplitudes);
    for (int m = 0; m < SB_N; m++) {
        double mass = sqrt(fabs(shifted->mass2[m]) * profile->scale);
        double power = mass * radius > 1 ? (dim - 1) / 2.0 : dim - 2;
        amplitudes[m] *= pow(radius / rho, power) * exp(mass * (radius - rho));
    }
    sb_from_modes(shifted->modes, amplitudes, phi);
}

/* The profile at any radius, in the mesh's units. */
static void sb_sample(const sb_shifted *shifted, const sb_profile *profile, int dim, double rho,
                      double *phi) {
    if (rho > profile->edges[profile->elements] * (1 + SB_EDGE_ROUNDING)) {
        sb_free_tail(shifted, profile, dim, rho, phi);
        return;
    }
    int e = 0;
    while (e + 1 < profile->elements && rho >= profile->edges[e + 1]) e++;
    const double *edges = profile->edges + e;
    double position = sb_clip(2 * (rho - edges[0]) / (edges[1] - edges[0]) - 1, -1, 1);
    double basis[SB_MOST_LOCAL];
    sb_interpolation(profile->degree, 1, &position, basis);
    sb_apply(1, profile->degree + 1, basis, profile->phi + e * profile->degree * SB_N, phi);
}

/* In place. `spare` takes the old profile. */
static void sb_change_degree(sb_profile *profile, int degree, sb_profile *spare) {
    int old = profile->degree;
    if (degree == old) return;
    double matrix[SB_MOST_LOCAL * SB_MOST_LOCAL];
    sb_interpolation(old, degree + 1, sb_lobatto(degree).nodes, matrix);
    sb_copy_profile(spare, profile);
    profile->degree = degree;
    for (int e = 0; e < profile->elements; e++) {
        sb_apply(degree + 1, old + 1, matrix, spare->phi + e * old * SB_N,
                 profile->phi + e * degree * SB_N);
    }
}
