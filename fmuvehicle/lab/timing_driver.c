/* Steps an initialised co-simulation instance from C, so that no Python runs between the calls that are timed. */

#define _POSIX_C_SOURCE 200809L

#include "fmi2FunctionTypes.h"

#ifdef _WIN32
#define EXPORTED __declspec(dllexport)
__declspec(dllimport) int QueryPerformanceCounter(long long *ticks);
__declspec(dllimport) int QueryPerformanceFrequency(long long *ticks_per_second);

static double now(void) {
    long long ticks, ticks_per_second;
    QueryPerformanceCounter(&ticks);
    QueryPerformanceFrequency(&ticks_per_second);
    return (double)ticks / (double)ticks_per_second;
}
#else
#include <time.h>
#define EXPORTED __attribute__((visibility("default")))

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + 1e-9 * (double)time.tv_nsec;
}
#endif

typedef struct {
    fmi2Component instance;
    fmi2SetRealTYPE *set_real;
    fmi2DoStepTYPE *do_step;
    fmi2GetRealTYPE *get_real;
    const fmi2ValueReference *input_references, *output_references;
    const double *inputs; /* a row a step */
    double *outputs;
    size_t input_count, output_count, step_count;
    double step_size;
} run_t;

/* The seconds that the whole run took, or -1 if a call failed. `step_times` may be null. */
EXPORTED double drive(const run_t *run, int stepping, double *step_times) {
    const double start = now();
    for (size_t i = 0; i < run->step_count; i++) {
        const double *inputs = run->inputs + i * run->input_count;
        if (run->set_real(run->instance, run->input_references, run->input_count, inputs) != fmi2OK) return -1;
        if (step_times) step_times[i] = now();
        if (stepping && run->do_step(run->instance, i * run->step_size, run->step_size, fmi2True) != fmi2OK) return -1;
        if (step_times) step_times[i] = now() - step_times[i];
        if (run->get_real(run->instance, run->output_references, run->output_count, run->outputs) != fmi2OK) return -1;
    }
    return now() - start;
}
