/* Loads model.library, steps it through scenario.h, and writes the outputs' bytes to the standard output. */

#include "fmi2FunctionTypes.h"
#include "scenario.h"

#ifdef _WIN32
void *LoadLibraryA(const char *), *GetProcAddress(void *, const char *), *GetStdHandle(int);
int WriteFile(void *, const void *, unsigned, unsigned *, void *);
void ExitProcess(unsigned);
#define LOAD LoadLibraryA(".\\model.library")
#define FIND GetProcAddress
#define WRITE(values) WriteFile(GetStdHandle(-11), values, sizeof values, &(unsigned){0}, NULL)
#else
#include <dlfcn.h>
#include <stdio.h>
#define LOAD dlopen("./model.library", RTLD_NOW)
#define FIND dlsym
#define WRITE(values) fwrite(values, sizeof values, 1, stdout)
#endif

#define BIND(name) name##TYPE *name = (name##TYPE *)FIND(library, #name)
#define CHECK(call) if ((call) != fmi2OK) return __LINE__

static const fmi2ValueReference parameter = PARAMETER, input = INPUT, outputs[] = {OUTPUTS};

static int drive(void *library) {
    if (!library) return 1;
    BIND(fmi2Instantiate);
    BIND(fmi2SetupExperiment);
    BIND(fmi2EnterInitializationMode);
    BIND(fmi2ExitInitializationMode);
    BIND(fmi2SetReal);
    BIND(fmi2GetReal);
    BIND(fmi2DoStep);
    BIND(fmi2GetFMUstate);
    BIND(fmi2SetFMUstate);
    BIND(fmi2FreeFMUstate);
    BIND(fmi2FreeInstance);
    double values[sizeof outputs / sizeof *outputs];
    fmi2FMUstate saved = NULL;
    fmi2Component car = fmi2Instantiate("car", fmi2CoSimulation, GUID, NULL, NULL, 0, 0);
    CHECK(fmi2SetupExperiment(car, 0, 0, 0, 0, 0));
    CHECK(fmi2SetReal(car, &parameter, 1, &(double){PARAMETER_VALUE}));
    CHECK(fmi2EnterInitializationMode(car));
    CHECK(fmi2ExitInitializationMode(car));
    /* A step that is taken back, so that each platform also saves and restores. */
    CHECK(fmi2GetFMUstate(car, &saved));
    CHECK(fmi2DoStep(car, 0, 0.0105, 0));
    CHECK(fmi2SetFMUstate(car, saved));
    CHECK(fmi2FreeFMUstate(car, &saved));
    for (int step = 1; step <= STEPS; step++) {
        const double time = (step - 1) * 0.001;
        CHECK(fmi2SetReal(car, &input, 1, &(double){INPUT_VALUE}));
        CHECK(fmi2DoStep(car, time, step * 0.001 - time, 1));
        if (step % STRIDE) continue;
        CHECK(fmi2GetReal(car, outputs, sizeof outputs / sizeof *outputs, values));
        WRITE(values);
    }
    fmi2FreeInstance(car);
    return 0;
}

#ifdef _WIN32
void wWinMainCRTStartup(void) { ExitProcess(drive(LOAD)); }
#else
int main(void) { return drive(LOAD); }
#endif
