/* Running routines in the order that the model asks for. Each function returns the cause of a fault, or null. */

static const char *run_phase(const instance_t *instance, const phase_t *phase, double *memory);

static const char *run(const instance_t *instance, int task, double *memory) {
    if (task >= ROUTINE_COUNT) return run_phase(instance, &PHASES[task - ROUTINE_COUNT], memory);
    instance->routines[task](memory);
    return NULL;
}

static const char *run_phase(const instance_t *instance, const phase_t *phase, double *memory) {
    double status = 0;
    if (phase->only_if_slot != NO_SLOT && memory[phase->only_if_slot] == 0) return NULL;
    for (int pass = 0; pass < phase->repeats && status == 0; pass++) {
        memory[STATUS_SLOT] = 0;
        for (int i = phase->first; i < phase->end; i++) {
            const char *fault = run(instance, TASKS[i], memory);
            if (fault) return fault;
        }
        status = memory[STATUS_SLOT];
    }
    memory[STATUS_SLOT] = 0;
    if (status == 0 || status == PHASE_DONE) return NULL;
    return FAULTS[status >= 1 && status < (double)COUNT(FAULTS) ? (int)status : UNNAMED_FAULT];
}
