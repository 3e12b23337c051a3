/* Finding the initial state from the parameters and inputs. */

/* Returns the cause of a fault, or null. */
static const char *initialise(const instance_t *instance, double *memory) {
    const char *fault = run(instance, INITIALISATION_TASK, memory);
    return !fault && has_diverged(memory) ? FAULTS[UNNAMED_FAULT] : fault;
}

/* As initialise, but a fault leaves the finite outputs of the first phase. */
static const char *initialise_state(instance_t *instance) {
    state_t *state = &instance->state;
    const char *fault = initialise(instance, state->memory);
    if (fault) run(instance, FIRST_INITIALISATION_TASK, state->memory);
    state->current_lazy = 0;
    state->freshness = fault ? PROVISIONAL : CURRENT;
    return fault;
}

static fmi2Status fail_to_initialise(instance_t *instance, const char *fault) {
    return fail(instance, "initialisation failed: %s", fault);
}

static void begin(instance_t *instance) {
    state_t *state = &instance->state;
    instance->routines[ROUTINE_BEGIN](state->memory);
    state->begun = 1;
    state->current_lazy = 0;
    state->parameters_changed = 0;
    state->freshness = state->type == fmi2ModelExchange ? STALE : CURRENT;
}
