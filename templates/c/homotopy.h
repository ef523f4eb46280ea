/* Following the roots of a gradient as its coefficients change, four paths at a time.

   It follows stationary/homotopy.py, where the thresholds have their reasons. It is a library of
   its own and no part of a header, so it may use the vectors of GCC and clang. */

#include <math.h>
#include <stdbool.h>
#include <string.h>

#if defined(__GNUC__) && !defined(__clang__)
#pragma GCC diagnostic ignored "-Wpsabi" /* No vector crosses the library's boundary. */
#endif
#ifdef _WIN32
#define SB_EXPORT __declspec(dllexport)
#else
#define SB_EXPORT
#endif

enum { LANES = 4, SIZE = SB_N + 1 };
typedef double sb_lanes __attribute__((vector_size(8 * LANES), aligned(8)));
typedef struct {
    sb_lanes re, im;
} sb_complex;

typedef struct {
    const int *first_terms; /* of each entry of the Hessian */
    const int *monomial;    /* of each term */
    const int *monomials;   /* the coordinates that each multiplies */
    const double *start;    /* the terms, each as its real and its imaginary part */
    const double *target;
    int monomial_count;
} sb_homotopy;

static const sb_complex zero = {{0}, {0}};

static inline sb_complex sb_plus_times(sb_complex sum, sb_complex a, sb_complex b) {
    return (sb_complex){sum.re + a.re * b.re - a.im * b.im, sum.im + a.re * b.im + a.im * b.re};
}

static inline sb_complex sb_times(sb_complex a, sb_complex b) {
    return (sb_complex){a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
}

static inline sb_complex sb_plus_scaled(sb_complex sum, const sb_lanes *factor, sb_complex a) {
    return (sb_complex){sum.re + *factor * a.re, sum.im + *factor * a.im};
}

static inline sb_complex sb_minus_inverse(sb_complex a) {
    sb_lanes inverse = 1 / (a.re * a.re + a.im * a.im);
    return (sb_complex){-a.re * inverse, a.im * inverse};
}

static double sb_norm(const sb_complex *z, int count, int lane) {
    double sum = 0;
    for (int i = 0; i < count; i++)
        sum += z[i].re[lane] * z[i].re[lane] + z[i].im[lane] * z[i].im[lane];
    return sqrt(sum);
}

/* The upper triangle of the first N rows of H, and in a last column the equations' source. */
static void sb_equations(const sb_homotopy *system, const sb_complex *z, const sb_lanes *t,
                         bool is_tangent, sb_complex rows[SB_N][SIZE + 1]) {
    sb_complex monomials[system->monomial_count];
    for (int m = 0; m < system->monomial_count; m++) {
        const int *factors = system->monomials + m * (SB_DEGREE - 2);
        sb_complex product = SB_DEGREE > 2 ? z[factors[0]] : (sb_complex){zero.re + 1, zero.im};
        for (int k = 1; k < SB_DEGREE - 2; k++) product = sb_times(product, z[factors[k]]);
        monomials[m] = product;
    }
    for (int i = 0; i < SB_N; i++) rows[i][SIZE] = zero;
    for (int i = 0; i < SB_N; i++) {
        for (int j = i; j < SIZE; j++) {
            const int *terms = system->first_terms + i * SIZE + j;
            sb_complex by_real = zero, by_imaginary = zero, end = zero;
            for (int k = terms[0]; k < terms[1]; k++) {
                const sb_complex *m = monomials + system->monomial[k];
                by_real.re += system->start[2 * k] * m->re;
                by_real.im += system->start[2 * k] * m->im;
                by_imaginary.re += system->start[2 * k + 1] * m->re;
                by_imaginary.im += system->start[2 * k + 1] * m->im;
                end.re += system->target[k] * m->re;
                end.im += system->target[k] * m->im;
            }
            sb_complex change = {by_real.re - by_imaginary.im - end.re,
                                 by_real.im + by_imaginary.re - end.im};
            rows[i][j] = sb_plus_scaled(end, t, change);
            sb_complex source = is_tangent ? change : rows[i][j];
            rows[i][SIZE] = sb_plus_times(rows[i][SIZE], source, z[j]);
            if (j > i && j < SB_N) rows[j][SIZE] = sb_plus_times(rows[j][SIZE], source, z[i]);
        }
    }
}

/* dz/dt, or else Newton's step. The pivots are generic complex numbers, so none is exchanged. */
static void sb_move(const sb_homotopy *system, const sb_complex *z, const sb_lanes *t,
                    bool is_tangent, sb_complex *move) {
    sb_complex rows[SB_N][SIZE + 1], pivots[SB_N];
    sb_equations(system, z, t, is_tangent, rows);
    for (int k = 0; k < SB_N; k++) {
        pivots[k] = sb_minus_inverse(rows[k][k]);
        for (int i = k + 1; i < SB_N; i++) {
            sb_complex factor = sb_times(rows[k][i], pivots[k]);
            for (int j = i; j <= SIZE; j++)
                rows[i][j] = sb_plus_times(rows[i][j], factor, rows[k][j]);
        }
    }
    /* The fields move by a + s b if the last coordinate moves by s. That must be orthogonal to z.
     */
    sb_complex a[SB_N], b[SB_N], along_a = zero, along_b = {z[SB_N].re, -z[SB_N].im};
    for (int k = SB_N - 1; k >= 0; k--) {
        a[k] = rows[k][SIZE];
        b[k] = rows[k][SB_N];
        for (int j = k + 1; j < SB_N; j++) {
            a[k] = sb_plus_times(a[k], rows[k][j], a[j]);
            b[k] = sb_plus_times(b[k], rows[k][j], b[j]);
        }
        a[k] = sb_times(a[k], pivots[k]);
        b[k] = sb_times(b[k], pivots[k]);
        sb_complex conjugate = {z[k].re, -z[k].im};
        along_a = sb_plus_times(along_a, conjugate, a[k]);
        along_b = sb_plus_times(along_b, conjugate, b[k]);
    }
    sb_lanes euler = zero.re + 1.0 / (SB_DEGREE - 1);
    sb_complex s = sb_times(along_a, sb_minus_inverse(along_b));
    for (int k = 0; k < SB_N; k++)
        move[k] = sb_plus_scaled(zero, &euler, sb_plus_times(a[k], s, b[k]));
    move[SB_N] = sb_plus_scaled(zero, &euler, s);
}

/* One step of Runge and Kutta to t - step, and two of Newton, whose moves are kept. */
static void sb_step(const sb_homotopy *system, const sb_complex *z, const sb_lanes *t,
                    const sb_lanes *step, sb_complex *next, sb_complex moves[2][SIZE]) {
    static const double shares[] = {0, 0.5, 0.5, 1}, weights[] = {1, 2, 2, 1};
    sb_complex slope[SIZE], trial[SIZE];
    for (int i = 0; i < SIZE; i++) next[i] = z[i], slope[i] = zero;
    for (int stage = 0; stage < 4; stage++) {
        sb_lanes way = -shares[stage] * *step, at = *t + way, weight = -weights[stage] / 6 * *step;
        for (int i = 0; i < SIZE; i++) trial[i] = sb_plus_scaled(z[i], &way, slope[i]);
        sb_move(system, trial, &at, true, slope);
        for (int i = 0; i < SIZE; i++) next[i] = sb_plus_scaled(next[i], &weight, slope[i]);
    }
    sb_lanes at = *t - *step, one = zero.re + 1;
    for (int k = 0; k < 2; k++) {
        sb_move(system, next, &at, false, moves[k]);
        for (int i = 0; i < SIZE; i++) next[i] = sb_plus_scaled(next[i], &one, moves[k][i]);
    }
}

static void sb_normalise(sb_complex *z, const sb_complex *from, int lane) {
    double inverse = 1 / sb_norm(from, SIZE, lane);
    for (int i = 0; i < SIZE; i++) {
        z[i].re[lane] = from[i].re[lane] * inverse;
        z[i].im[lane] = from[i].im[lane] * inverse;
    }
}

/* Replaces each root of the start by the end of its path. A lane that finishes takes the next. */
SB_EXPORT void sb_track(const int *first_terms, const int *monomial, const int *monomials,
                        const double *start, const double *target, double (*roots)[SIZE][2],
                        int monomial_count, int count, double aim) {
    const sb_homotopy system = {first_terms, monomial, monomials, start, target, monomial_count};
    sb_complex z[SIZE], next[SIZE], moves[2][SIZE];
    sb_lanes t = {0}, step = {0};
    int path[LANES] = {-1, -1, -1, -1}, steps[LANES] = {0};
    memset(z, 0, sizeof z);
    for (int begun = 0, ended = 0; ended < count;) {
        for (int lane = 0; lane < LANES; lane++) {
            if (path[lane] >= 0 || begun == count) continue;
            path[lane] = begun++, steps[lane] = 0, t[lane] = 1, step[lane] = SB_FIRST_STEP;
            for (int i = 0; i < SIZE; i++)
                z[i].re[lane] = roots[path[lane]][i][0], z[i].im[lane] = roots[path[lane]][i][1];
            sb_normalise(z, z, lane);
        }
        sb_step(&system, z, &t, &step, next, moves);
        for (int lane = 0; lane < LANES; lane++) {
            if (path[lane] < 0) continue;
            double first = sb_norm(moves[0], SIZE, lane), second = sb_norm(moves[1], SIZE, lane);
            double size = sb_norm(z, SB_N, lane) + sb_norm(next, SB_N, lane) + SB_TINY;
            double strain = fmax(second / fmax(first, SB_NOISE * size), first / size) / aim;
            if (!isfinite(first + second)) strain = INFINITY;
            if (strain < SB_MOST_STRAIN) sb_normalise(z, next, lane), t[lane] -= step[lane];
            step[lane] *= fmin(fmax(1 / sqrt(sqrt(strain)), SB_LEAST_CHANGE), SB_MOST_CHANGE);
            bool is_stuck =
                step[lane] < SB_LEAST_STEP * t[lane] || ++steps[lane] == SB_MAX_PATH_STEPS;
            step[lane] = fmin(step[lane], t[lane]);
            if (t[lane] > 0 && !is_stuck) continue;
            for (int i = 0; i < SIZE; i++)
                roots[path[lane]][i][0] = z[i].re[lane], roots[path[lane]][i][1] = z[i].im[lane];
            path[lane] = -1, ended++;
        }
    }
}
