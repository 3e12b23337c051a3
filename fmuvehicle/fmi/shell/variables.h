/* Getting and setting. Every variable is a Real.
   The shell never calls an exported function, since the loader might bind the call to another FMU's. */

static fmi2Status get_reals(instance_t *instance, const fmi2ValueReference references[], size_t count,
                            double values[]) {
    int roles = 0;
    if (!instance) return fmi2Error;
    if (count && (!references || !values)) return fail_on_null(instance, "fmi2GetReal");
    for (size_t i = 0; i < count; i++) {
        if (references[i] >= COUNT(VARIABLES)) return fail_on_reference(instance, "fmi2GetReal", references[i]);
        roles |= VARIABLES[references[i]].role;
        values[i] = instance->state.memory[VARIABLES[references[i]].slot];
    }
    if (instance->state.mode == STEPPING && !(roles & (DERIVATIVE | LAZY))) return fmi2OK;
    if (refresh(instance, references, count, roles) != fmi2OK) return fmi2Error;
    for (size_t i = 0; i < count; i++) values[i] = instance->state.memory[VARIABLES[references[i]].slot];
    return fmi2OK;
}

/* The roles of the variables whose values may change now. */
static int settable_roles(const state_t *state) {
    const int late = state->time_advanced ? 0 : PARAMETER;
    if (state->mode == STEPPING) return INPUT | TUNABLE;
    if (state->mode == EVENT_MODE) return INPUT | STATE | TUNABLE | late;
    if (state->mode == CONTINUOUS_TIME) return INPUT | STATE | late;
    return INPUT | PARAMETER;
}

static fmi2Status fail_on_value(instance_t *instance, const variable_t *variable, double value) {
    if (!is_finite(value)) return fail(instance, "%s cannot be set to %g", variable->name, value);
    return fail(instance, "%s cannot be set to %g: its %s is %g", variable->name, value,
                value < variable->minimum ? "minimum" : "maximum",
                value < variable->minimum ? variable->minimum : variable->maximum);
}

static fmi2Status fail_on_role(instance_t *instance, const variable_t *variable) {
    if (variable->role & COMPUTED) return fail(instance, "%s is computed, and cannot be set", variable->name);
    return fail(instance, "the parameter %s cannot be changed %s", variable->name,
                variable->role == FIXED ? "after initialisation" : mode_text(instance->state.mode));
}

#if HAS_MODEL_EXCHANGE
/* OpenModelica writes the parameters after initialisation, so until time advances they count as start values.
   The importer may hold the old states and write them back: the event that announces the new ones restarts again. */
static void take_late_parameters(instance_t *instance) {
    state_t *state = &instance->state;
    memcpy(instance->scratch, state->memory, sizeof instance->scratch);
    if (initialise_state(instance)) state->restart_due = 1;
    else begin(instance);
    state->freshness = STALE;
    for (size_t i = 0; i < COUNT(STATES); i++) {
        const int slot = VARIABLES[STATES[i]].slot;
        if (state->memory[slot] != instance->scratch[slot]) state->restart_due = 1;
    }
}
#endif

/* Store values that have passed the checks, and note what they make out of date. */
static void store(instance_t *instance, const fmi2ValueReference references[], size_t count, const double values[]) {
    state_t *state = &instance->state;
    int changed_roles = 0;
    for (size_t i = 0; i < count; i++) {
        const variable_t *variable = &VARIABLES[references[i]];
        if (bits_of(state->memory[variable->slot]) != bits_of(values[i])) changed_roles |= variable->role;
        state->memory[variable->slot] = values[i];
    }
    if (changed_roles) state->freshness = STALE;
    if (changed_roles & PARAMETER) state->parameters_changed = 1;
#if HAS_MODEL_EXCHANGE
    if (changed_roles & PARAMETER && state->mode & INTEGRATING && !state->time_advanced) take_late_parameters(instance);
#endif
}

static fmi2Status set_reals(instance_t *instance, const fmi2ValueReference references[], size_t count,
                            const double values[]) {
    int settable, roles = 0;
    if (instance && !count) return fmi2OK;
    if (!is_allowed(instance, "fmi2SetReal", ANY_MODE & ~(TERMINATED | FAILED))) return fmi2Error;
    if (!references || !values) return fail_on_null(instance, "fmi2SetReal");
    settable = settable_roles(&instance->state);
    for (size_t i = 0; i < count; i++) {
        const variable_t *variable;
        if (references[i] >= COUNT(VARIABLES)) return fail_on_reference(instance, "fmi2SetReal", references[i]);
        variable = &VARIABLES[references[i]];
        roles |= variable->role;
        /* Any parameter may be given its present value. */
        if (!(variable->role & settable) &&
            !(variable->role & PARAMETER && values[i] == instance->state.memory[variable->slot]))
            return fail_on_role(instance, variable);
        if (!(values[i] >= variable->minimum && values[i] <= variable->maximum))
            return fail_on_value(instance, variable, values[i]);
    }
    instance->state.current_lazy = 0;
    if (instance->state.mode == STEPPING && roles == INPUT)
        for (size_t i = 0; i < count; i++) instance->state.memory[VARIABLES[references[i]].slot] = values[i];
    else
        store(instance, references, count, values);
    return fmi2OK;
}

fmi2Status fmi2GetReal(fmi2Component component, const fmi2ValueReference references[], size_t count,
                       fmi2Real values[]) {
    return get_reals(component, references, count, values);
}

fmi2Status fmi2SetReal(fmi2Component component, const fmi2ValueReference references[], size_t count,
                       const fmi2Real values[]) {
    return set_reals(component, references, count, values);
}

static fmi2Status access_none(instance_t *instance, const char *call, const fmi2ValueReference references[],
                              size_t count, const void *values) {
    if (!instance) return fmi2Error;
    if (!count) return fmi2OK;
    return references && values ? fail_on_reference(instance, call, references[0]) : fail_on_null(instance, call);
}

fmi2Status fmi2GetInteger(fmi2Component component, const fmi2ValueReference references[], size_t count,
                          fmi2Integer values[]) {
    return access_none(component, "fmi2GetInteger", references, count, values);
}

fmi2Status fmi2GetBoolean(fmi2Component component, const fmi2ValueReference references[], size_t count,
                          fmi2Boolean values[]) {
    return access_none(component, "fmi2GetBoolean", references, count, values);
}

fmi2Status fmi2GetString(fmi2Component component, const fmi2ValueReference references[], size_t count,
                         fmi2String values[]) {
    return access_none(component, "fmi2GetString", references, count, values);
}

fmi2Status fmi2SetInteger(fmi2Component component, const fmi2ValueReference references[], size_t count,
                          const fmi2Integer values[]) {
    return access_none(component, "fmi2SetInteger", references, count, values);
}

fmi2Status fmi2SetBoolean(fmi2Component component, const fmi2ValueReference references[], size_t count,
                          const fmi2Boolean values[]) {
    return access_none(component, "fmi2SetBoolean", references, count, values);
}

fmi2Status fmi2SetString(fmi2Component component, const fmi2ValueReference references[], size_t count,
                         const fmi2String values[]) {
    return access_none(component, "fmi2SetString", references, count, values);
}
