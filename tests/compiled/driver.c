/* Solves the points on standard input with several generated headers, and prints what they return.

   "models.h" includes the headers, and defines MODELS as a list of RUN(prefix, PREFIX). A line of
   input holds a prefix, dim, rtol, whether each vacuum is given, the parameters and both vacua. */

#include <stdio.h>

#include "models.h"

static void read_numbers(int count, double *numbers) {
    for (int i = 0; i < count; i++) {
        if (scanf("%lf", numbers + i) != 1) exit(2);
    }
}

static void print_numbers(int count, const double *numbers) {
    for (int i = 0; i < count; i++) printf("%.17g ", numbers[i]);
    printf("|");
}

#define RUN(m, M)                                                                                 \
    if (!strcmp(name, #m)) {                                                                      \
        enum { n = M##_FIELDS, count = M##_PARAMETERS };                                          \
        static m##_bounce bounce;                                                                 \
        double p[count + 1], vacua[2 * n], out[count + n * n];                                    \
        read_numbers(count, p);                                                                   \
        read_numbers(2 * n, vacua);                                                               \
        const double *upper = options[2] != 0 ? vacua : NULL;                                     \
        const double *lower = options[3] != 0 ? vacua + n : NULL;                                 \
        symbounce_result b = m##_solve(p, upper, lower, (int)options[0], options[1]);             \
        m##_find_bounce(&bounce, p, upper, lower, (int)options[0], options[1]);                   \
        if (bounce.result.status != b.status) exit(3);                                            \
        printf("%s|%s|%s|", symbounce_status_name(b.status), b.message, m##_field_name(0));       \
        print_numbers(1, &b.action);                                                              \
        print_numbers(1, &b.action_error);                                                        \
        print_numbers(n, bounce.true_vacuum);                                                     \
        print_numbers(1, &bounce.outer_radius);                                                   \
        for (int k = 0; k < 3; k++) {                                                             \
            m##_profile(&bounce, bounce.outer_radius * (k == 2 ? 1.1 : 0.1 * k), out);            \
            print_numbers(n, out);                                                                \
        }                                                                                         \
        m##_action_gradient(&bounce, out);                                                        \
        print_numbers(count, out);                                                                \
        out[0] = m##_potential(p, vacua + n);                                                     \
        print_numbers(1, out);                                                                    \
        m##_gradient(p, vacua + n, out);                                                          \
        print_numbers(n, out);                                                                    \
        m##_hessian(p, vacua + n, out);                                                           \
        print_numbers(n * n, out);                                                                \
        m##_defaults(out);                                                                        \
        print_numbers(count, out);                                                                \
        printf("\n");                                                                             \
    }

int main(void) {
    char name[32];
    while (scanf("%31s", name) == 1) {
        double options[4];
        read_numbers(4, options);
        MODELS
    }
    return 0;
}
