/* Arithmetic on numbers and on short vectors. SB_N is the number of fields. */

#include <math.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdlib.h>
#include <string.h>

#if defined(__FAST_MATH__) || (defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__)
#error "The solver's checks rely on NaN and on IEEE rounding. Compile it without -ffast-math."
#endif

#ifdef __cplusplus
#define SB_RESTRICT __restrict
#else
#define SB_RESTRICT restrict
#endif

/* It marks a local array that grows with the model. In a large one those would overflow a thread's
   stack, which has 512 kB on macOS, so each thread gets its own copy elsewhere. No function that
   has one is recursive. glibc takes a program's thread-local memory out of each stack, and gives
   those 8 MB, so there only a loaded library does this. */
#if !SB_IS_LARGE || (defined(__GLIBC__) && !defined(SYMBOUNCE_LOADED_LIBRARY))
#define SB_LARGE
#elif defined(_MSC_VER)
#define SB_LARGE static __declspec(thread)
#else
#define SB_LARGE static __thread
#endif

#define SB_PI 3.141592653589793
#define SB_NAN ((double)NAN)
#define SB_INFINITY ((double)INFINITY)

/* These pass on a NaN in their second argument, and ignore one in their first. */
static inline double sb_min(double a, double b) { return a < b ? a : b; }
static inline double sb_max(double a, double b) { return a > b ? a : b; }

static inline double sb_clip(double x, double low, double high) {
    return sb_min(high, sb_max(low, x));
}

static inline double sb_square(double x) { return x * x; }

static inline double sb_sign(double x) { return x > 0 ? 1.0 : x < 0 ? -1.0 : x; }

static inline double sb_whole_power(double x, int exponent) {
    double power = 1;
    for (int i = 0; i < exponent; i++) power *= x;
    return power;
}

/* The sum of terms[i] x^i. */
static inline double sb_polynomial(int count, const double *terms, double x) {
    double sum = 0;
    for (int i = count - 1; i >= 0; i--) sum = sum * x + terms[i];
    return sum;
}

static inline void sb_copy(int count, double *to, const double *from) {
    memcpy(to, from, (size_t)count * sizeof(double));
}

static inline void sb_fill(int count, double *to, double value) {
    for (int i = 0; i < count; i++) to[i] = value;
}

static inline bool sb_all_finite(int count, const double *values) {
    int undefined = 0;
    for (int i = 0; i < count; i++) undefined |= !(values[i] - values[i] == 0);
    return !undefined;
}

static inline double sb_dot(int count, const double *a, const double *b) {
    double sum = 0;
    for (int i = 0; i < count; i++) sum += a[i] * b[i];
    return sum;
}

/* The largest size of any entry. */
static inline double sb_amplitude(int count, const double *values) {
    double largest = 0;
    for (int i = 0; i < count; i++) largest = sb_max(fabs(values[i]), largest);
    return largest;
}

static inline double sb_length(const double *vector) { return sqrt(sb_dot(SB_N, vector, vector)); }

static inline double sb_distance(const double *a, const double *b) {
    double sum = 0;
    for (int i = 0; i < SB_N; i++) sum += sb_square(a[i] - b[i]);
    return sqrt(sum);
}

/* to = from + factor * step, in field space. */
static inline void sb_move(double *to, const double *from, double factor, const double *step) {
    for (int i = 0; i < SB_N; i++) to[i] = from[i] + factor * step[i];
}

static inline void sb_scale(double *to, double factor, const double *vector) {
    for (int i = 0; i < SB_N; i++) to[i] = factor * vector[i];
}
