/* Stepping. */

/* Importers form a step as the difference of two times, so lengths this close to whole steps count as whole. */
#define STEP_TOLERANCE 1e-6
#define MOST_STEPS 1e9

/* A communication step, cut into internal ones. */
typedef struct {
    long count;
    double length, interval;
} cut_t;

static cut_t cut_interval(double interval) {
    const double steps = interval / STEP_SIZE - STEP_TOLERANCE;
    cut_t cut = {(long)steps, STEP_SIZE, interval};
    if (cut.count < steps || cut.count == 0) cut.count++;
    if (magnitude(interval - cut.count * STEP_SIZE) <= STEP_TOLERANCE * STEP_SIZE) cut.interval = cut.count * STEP_SIZE;
    else cut.length = interval / cut.count;
    return cut;
}

/* Go back to the last good outputs. Lazy ones would be computed from the failed step, so they stay as last read. */
static fmi2Status abandon_step(instance_t *instance, const char *fault, double last_good_time) {
    state_t *state = &instance->state;
    double *watched = state->memory + FIRST_WATCHED_SLOT;
    state->time = last_good_time;
    if (fault) {
        fail(instance, "the next step failed: %s", fault);
    } else {
        size_t first = 0;
        while (!is_diverged(watched[first])) first++;
        fail(instance, "the model diverged in the next step: %s became %g", WATCHED_NAMES[first], watched[first]);
    }
    memcpy(watched, instance->last_good, COUNT(WATCHED_NAMES) * sizeof *watched);
    state->current_lazy = UINT64_MAX;
    return fmi2Error;
}

static fmi2Status advance(instance_t *instance, double time, cut_t cut) {
    state_t *state = &instance->state;
    double *memory = state->memory;
    state->current_lazy = 0;
    memory[INTERVAL_SLOT] = cut.interval;
    memory[STEP_LENGTH_SLOT] = cut.length;
    if (state->parameters_changed) {
        instance->routines[ROUTINE_PREPARE](memory);
        state->parameters_changed = 0;
    }
    instance->routines[ROUTINE_LATCH](memory);
    if (cut.length != state->step_length) {
        instance->routines[ROUTINE_RETIME](memory);
        state->step_length = cut.length;
    }
    for (long taken = 0; taken < cut.count; taken++) {
        const char *fault;
        memcpy(instance->last_good, memory + FIRST_WATCHED_SLOT, COUNT(WATCHED_NAMES) * sizeof *memory);
        if (state->extrapolating) instance->routines[ROUTINE_EXTRAPOLATE](memory);
        fault = run(instance, STEPPING_TASK, memory);
        if (fault || has_diverged(memory)) return abandon_step(instance, fault, time + taken * cut.length);
    }
    return fmi2OK;
}

static void forget_input_derivatives(state_t *state) {
    for (const variable_t *variable = VARIABLES; variable < VARIABLES + COUNT(VARIABLES); variable++)
        if (variable->rate_slot != NO_SLOT)
            state->memory[variable->rate_slot] = state->memory[variable->has_rate_slot] = 0;
    state->extrapolating = 0;
}

fmi2Status fmi2DoStep(fmi2Component component, fmi2Real time, fmi2Real interval, fmi2Boolean no_earlier_restore) {
    instance_t *instance = component;
    cut_t cut = {1, STEP_SIZE, STEP_SIZE};
    (void)no_earlier_restore;
    if (!is_allowed_for(fmi2CoSimulation, instance, "fmi2DoStep", STEPPING)) return fmi2Error;
    if (!(magnitude(time - instance->state.time) <= STEP_SIZE / 2)) {
        if (!is_finite(time)) return fail(instance, "a step cannot begin at %g s", time);
        warn(instance, "a step begins at %g s; the model goes on from its present state", time);
    }
    if (time - STEP_SIZE / 2 > instance->stop_time)
        return fail(instance, "a step begins after the stop time, %g s", instance->stop_time);
    if (!(magnitude(interval - STEP_SIZE) <= STEP_TOLERANCE * STEP_SIZE)) {
        if (!(interval >= 0 && interval <= MOST_STEPS * STEP_SIZE))
            return fail(instance, "a step must be 0 to %g s long, not %g s", MOST_STEPS * STEP_SIZE, interval);
        cut = cut_interval(interval);
    }
    if (interval >= STEP_TOLERANCE * STEP_SIZE && advance(instance, time, cut) != fmi2OK) return fmi2Error;
    if (instance->state.extrapolating) forget_input_derivatives(&instance->state);
    instance->state.time = time + interval;
    return fmi2OK;
}

fmi2Status fmi2SetRealInputDerivatives(fmi2Component component, const fmi2ValueReference references[], size_t count,
                                       const fmi2Integer orders[], const fmi2Real rates[]) {
    const char *call = "fmi2SetRealInputDerivatives";
    instance_t *instance = component;
    if (!is_allowed_for(fmi2CoSimulation, instance, call, INSTANTIATED | INITIALISING | STEPPING)) return fmi2Error;
    if (count && (!references || !orders || !rates)) return fail_on_null(instance, call);
    for (size_t i = 0; i < count; i++) {
        const variable_t *input;
        if (references[i] >= COUNT(VARIABLES)) return fail_on_reference(instance, call, references[i]);
        input = &VARIABLES[references[i]];
        if (input->rate_slot == NO_SLOT || orders[i] != 1)
            return fail(instance, "%s takes no derivative of order %g", input->name, (double)orders[i]);
        if (!is_finite(rates[i])) return fail(instance, "the derivative of %s cannot be %g", input->name, rates[i]);
    }
    for (size_t i = 0; i < count; i++) {
        instance->state.memory[VARIABLES[references[i]].rate_slot] = rates[i];
        instance->state.memory[VARIABLES[references[i]].has_rate_slot] = 1;
        instance->state.extrapolating = 1;
    }
    return fmi2OK;
}

fmi2Status fmi2GetRealOutputDerivatives(fmi2Component component, const fmi2ValueReference references[], size_t count,
                                        const fmi2Integer orders[], fmi2Real values[]) {
    (void)references;
    (void)orders;
    (void)values;
    if (!is_allowed_for(fmi2CoSimulation, component, "fmi2GetRealOutputDerivatives", ANY_MODE)) return fmi2Error;
    return count ? fail(component, "this FMU gives no derivatives of its outputs") : fmi2OK;
}

fmi2Status fmi2CancelStep(fmi2Component component) {
    return component ? fail(component, "fmi2CancelStep has nothing to cancel: no step is ever pending") : fmi2Error;
}

/* fmi2OK if the question has an answer and there is room for it. */
static fmi2Status status_of_question(instance_t *instance, const char *call, int has_answer, const void *answer) {
    if (!is_allowed_for(fmi2CoSimulation, instance, call, STEPPING | TERMINATED | FAILED)) return fmi2Error;
    if (!answer) return fail_on_null(instance, call);
    return has_answer ? fmi2OK : fmi2Discard;
}

fmi2Status fmi2GetStatus(fmi2Component component, const fmi2StatusKind kind, fmi2Status *answer) {
    (void)kind;
    return status_of_question(component, "fmi2GetStatus", 0, answer);
}

fmi2Status fmi2GetRealStatus(fmi2Component component, const fmi2StatusKind kind, fmi2Real *answer) {
    const int has_answer = kind == fmi2LastSuccessfulTime;
    const fmi2Status status = status_of_question(component, "fmi2GetRealStatus", has_answer, answer);
    if (status == fmi2OK) *answer = ((instance_t *)component)->state.time;
    return status;
}

fmi2Status fmi2GetIntegerStatus(fmi2Component component, const fmi2StatusKind kind, fmi2Integer *answer) {
    (void)kind;
    return status_of_question(component, "fmi2GetIntegerStatus", 0, answer);
}

fmi2Status fmi2GetBooleanStatus(fmi2Component component, const fmi2StatusKind kind, fmi2Boolean *answer) {
    const fmi2Status status = status_of_question(component, "fmi2GetBooleanStatus", kind == fmi2Terminated, answer);
    if (status == fmi2OK) *answer = fmi2False;
    return status;
}

fmi2Status fmi2GetStringStatus(fmi2Component component, const fmi2StatusKind kind, fmi2String *answer) {
    (void)kind;
    return status_of_question(component, "fmi2GetStringStatus", 0, answer);
}
