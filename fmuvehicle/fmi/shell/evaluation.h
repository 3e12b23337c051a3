/* Bringing computed variables up to date when they are asked for. */

static fmi2Status fail_on_result(instance_t *instance, const variable_t *variable, double value) {
    return fail(instance, "the model diverged: %s is %g", variable->name, value);
}

#if HAS_MODEL_EXCHANGE
/* The continuous form overwrites the outputs, so it runs on a copy. */
static double *prepared_copy(instance_t *instance) {
    memcpy(instance->scratch, instance->state.memory, sizeof instance->scratch);
    instance->routines[ROUTINE_PREPARE](instance->scratch);
    return instance->scratch;
}

/* Take the variables with these roles from the continuous form: all of them, or none if one is bad. */
static fmi2Status evaluate(instance_t *instance, int roles) {
    double *copy = prepared_copy(instance);
    instance->routines[ROUTINE_DERIVATIVES](copy);
    for (const variable_t *variable = VARIABLES; variable < VARIABLES + COUNT(VARIABLES); variable++)
        if (variable->role & roles && is_diverged(copy[variable->slot]))
            return fail_on_result(instance, variable, copy[variable->slot]);
    for (const variable_t *variable = VARIABLES; variable < VARIABLES + COUNT(VARIABLES); variable++)
        if (variable->role & roles) instance->state.memory[variable->slot] = copy[variable->slot];
    return fmi2OK;
}
#endif

/* Bad values become 0, and are an error once initialisation is over. */
static fmi2Status compute_lazy(instance_t *instance, const variable_t *wanted) {
    state_t *state = &instance->state;
    const uint64_t bit = (uint64_t)1 << wanted->lazy_bit;
    fmi2Status status = fmi2OK;
    if (state->current_lazy & bit) return fmi2OK;
    instance->routines[wanted->lazy_routine](state->memory);
    state->current_lazy |= bit;
    if (!any_diverged(state->memory + FIRST_LAZY_SLOT, LAZY_SLOT_COUNT)) return fmi2OK;
    for (const variable_t *variable = VARIABLES; variable < VARIABLES + COUNT(VARIABLES); variable++) {
        double *value = &state->memory[variable->slot];
        if (!(variable->role & LAZY) || !is_diverged(*value)) continue;
        if (state->begun && status == fmi2OK) status = fail_on_result(instance, variable, *value);
        *value = 0;
    }
    return status;
}

/* Inputs may be half set during initialisation, so a fault then waits for fmi2ExitInitializationMode. */
static fmi2Status refresh(instance_t *instance, const fmi2ValueReference references[], size_t count, int roles) {
    state_t *state = &instance->state;
    if (!(roles & COMPUTED)) return fmi2OK;
    if (!state->begun && state->freshness == STALE) initialise_state(instance);
#if HAS_MODEL_EXCHANGE
    if (state->begun && state->type == fmi2ModelExchange) {
        if (state->freshness == CURRENT || !(roles & ~STATE)) return fmi2OK;
        state->freshness = CURRENT;
        return evaluate(instance, OUTPUT | DERIVATIVE);
    }
    if (roles & DERIVATIVE && evaluate(instance, DERIVATIVE) != fmi2OK) return fmi2Error;
#endif
    for (size_t i = 0; i < count && state->current_lazy != ALL_LAZY_BITS; i++) {
        const variable_t *variable = &VARIABLES[references[i]];
        if (variable->role & LAZY && compute_lazy(instance, variable) != fmi2OK) return fmi2Error;
    }
    return fmi2OK;
}
