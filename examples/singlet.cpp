// The singlet model of singlet.py from C++, through its committed header.
//
//     c++ -std=c++17 -O2 -I generated examples/singlet.cpp -o singlet && ./singlet

#include <array>
#include <cstdio>
#include <memory>

#include "singlet.h"

int main() {
    constexpr int temperature = 0; // The parameters are in the order of the declaration.
    std::array<double, SINGLET_PARAMETERS> parameters;
    singlet_defaults(parameters.data());

    // The model declares both vacua, so neither needs a guess. Above Tc = 110 there is no bounce.
    for (double T : {85.0, 95.0, 105.0, 115.0}) {
        parameters[temperature] = T;
        symbounce_result b = singlet_solve(parameters.data(), nullptr, nullptr, 3, 1e-6);
        if (b.status == SYMBOUNCE_OK) {
            std::printf("T = %3g: S3/T = %.7g +- %.1g\n", T, b.action / T, b.action_error / T);
        } else {
            std::printf("T = %3g: %s: %s\n", T, symbounce_status_name(b.status), b.message);
        }
    }

    // A bounce that is kept also has its profile, and the slopes of its action.
    parameters[temperature] = 85;
    auto bounce = std::make_unique<singlet_bounce>();
    symbounce_result b =
        singlet_find_bounce(bounce.get(), parameters.data(), nullptr, nullptr, 3, 1e-6);
    if (b.status != SYMBOUNCE_OK) return 1;
    std::array<double, SINGLET_FIELDS> centre;
    std::array<double, SINGLET_PARAMETERS> slopes;
    singlet_profile(bounce.get(), 0, centre.data());
    singlet_action_gradient(bounce.get(), slopes.data());
    std::printf("centre: %s = %.1f, %s = %.1f\n", singlet_field_name(0), centre[0],
                singlet_field_name(1), centre[1]);
    std::printf("beta/H = %.1f\n", slopes[temperature] - b.action / parameters[temperature]);
    return 0;
}
