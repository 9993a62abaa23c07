/* The scheme for the Abel kernel, as a program for vmms study --command.
   Build: cc -O2 -o my_solver my_solver.c -lm        Usage: my_solver INPUT OUTPUT */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void fail(const char *message)
{
    fprintf(stderr, "%s\n", message);
    exit(1);
}

static double *zeros(size_t count)
{
    double *values = calloc(count, sizeof *values);
    if (!values) fail("out of memory");
    return values;
}

static double *read_values(FILE *input, size_t count)
{
    double *values = zeros(count);
    for (size_t i = 0; i < count; i++)
        if (fscanf(input, "%lf", &values[i]) != 1) fail("the input ends too early");
    return values;
}

static double positive_power(double lag, double exponent)
{
    return lag > 0 ? pow(lag, exponent) : 0;
}

/* k_s w_ns, by formula (2.4) of Qiu, Xiao and Li. */
static double weight(const double *t, int n, int s, double alpha)
{
    double p = alpha + 1;
    double now = positive_power(t[n] - t[s - 1], p) - positive_power(t[n] - t[s], p);
    double before = positive_power(t[n - 1] - t[s - 1], p) - positive_power(t[n - 1] - t[s], p);
    return (now - before) / ((t[n] - t[n - 1]) * tgamma(alpha + 2));
}

/* Solve V + tau (V V_x - a V_xx) = known in place, lagging the speed. */
static void implicit_step(double *V, const double *known, int J, double tau, double a, double h)
{
    double *ratio = zeros(J + 1), *change = zeros(J + 1), stiffness = tau * a / (h * h);
    for (int sweep = 0;; sweep++) {
        if (sweep == 50) fail("the iteration did not converge");
        for (int j = 1; j < J; j++) {
            double speed = tau * (V[j - 1] + V[j] + V[j + 1]) / (6 * h);
            double residual = V[j] - known[j] + speed * (V[j + 1] - V[j - 1])
                              - stiffness * ((V[j + 1] - V[j]) - (V[j] - V[j - 1]));
            double lower = -speed - stiffness, pivot = 1 + 2 * stiffness - lower * ratio[j - 1];
            ratio[j] = (speed - stiffness) / pivot;
            change[j] = (residual - lower * change[j - 1]) / pivot;
        }
        double moved = 0, size = 0;
        for (int j = J - 1; j > 0; j--) {
            change[j] -= ratio[j] * change[j + 1];
            V[j] -= change[j];
            moved = fmax(moved, fabs(change[j]));
            size = fmax(size, fabs(V[j]));
        }
        if (moved <= 1e-12 * size) break;
    }
    free(ratio);
    free(change);
}

int main(int argc, char **argv)
{
    FILE *input = argc == 3 ? fopen(argv[1], "r") : NULL;
    int format, N, J, parameters;
    if (!input || fscanf(input, "%d %d %d %d", &format, &N, &J, &parameters) != 4 || format != 1)
        fail("usage: my_solver INPUT OUTPUT, with an input of format 1");
    double alpha = NAN, value;
    char name[256];
    for (int i = 0; i < parameters && fscanf(input, "%255s %lf", name, &value) == 2; i++)
        if (!strcmp(name, "alpha")) alpha = value;
    if (isnan(alpha)) fail("this solver needs the parameter alpha");

    double *t = read_values(input, N + 1), *x = read_values(input, J + 1);
    double *U = read_values(input, J + 1);
    double *left = read_values(input, N + 1), *right = read_values(input, N + 1);
    double *curvature = zeros((size_t)(N + 1) * J), *V = zeros(J + 1), *known = zeros(J + 1);
    double h = x[1] - x[0];
    FILE *output = fopen(argv[2], "w");
    if (!output) fail("cannot write the output");

    for (int n = 0; n <= N; n++) {
        if (n > 0) {
            double theta = n == 1 ? 1 : 0.5, tau = theta * (t[n] - t[n - 1]);
            double *f = read_values(input, J - 1);
            for (int j = 1; j < J; j++) known[j] = U[j] + tau * f[j - 1];
            free(f);
            for (int s = 1; s < n; s++) {
                double share = tau * weight(t, n, s, alpha);
                for (int j = 1; j < J; j++) known[j] += share * curvature[(size_t)s * J + j];
            }
            memcpy(V, U, (J + 1) * sizeof *V);
            V[0] += theta * (left[n] - V[0]);
            V[J] += theta * (right[n] - V[J]);
            implicit_step(V, known, J, tau, weight(t, n, n, alpha), h);
            for (int j = 1; j < J; j++)
                curvature[(size_t)n * J + j] = (V[j - 1] - 2 * V[j] + V[j + 1]) / (h * h);
            for (int j = 0; j <= J; j++) U[j] += (V[j] - U[j]) / theta;
        }
        for (int j = 0; j <= J; j++) fprintf(output, "%.17g%c", U[j], j < J ? ' ' : '\n');
    }
    return fclose(output) != 0;
}
