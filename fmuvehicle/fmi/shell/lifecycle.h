/* From fmi2Instantiate to fmi2FreeInstance. */

const char *fmi2GetTypesPlatform(void) { return fmi2TypesPlatform; }

const char *fmi2GetVersion(void) { return fmi2Version; }

static void reset(instance_t *instance, uint8_t type) {
    state_t *state = &instance->state;
    memset(state, 0, sizeof *state);
    memcpy(state->memory, START, sizeof START);
    state->step_length = STEP_SIZE;
    state->type = type;
    state->mode = INSTANTIATED;
    state->freshness = STALE;
    instance->stop_time = DBL_MAX;
}

static fmi2Component refuse_instance(const fmi2CallbackFunctions *callbacks, const char *name, const char *reason) {
    text_t text;
    text.length = 0;
    append_string(&text, "fmi2Instantiate: ");
    append_string(&text, reason);
    send_text(callbacks, name ? name : "", fmi2Error, &text);
    return NULL;
}

fmi2Component fmi2Instantiate(fmi2String name, fmi2Type type, fmi2String guid, fmi2String resources,
                              const fmi2CallbackFunctions *callbacks, fmi2Boolean visible, fmi2Boolean logging_on) {
    const int offered = type == fmi2CoSimulation ? HAS_CO_SIMULATION : type == fmi2ModelExchange && HAS_MODEL_EXCHANGE;
    instance_t *instance;
    char *allocation;
    (void)resources;
    (void)visible;
    if (!name || !*name) return refuse_instance(callbacks, name, "the instance needs a name");
    if (!guid || strcmp(guid, MODEL_GUID))
        return refuse_instance(callbacks, name, "the GUID is not this library's, which is " MODEL_GUID);
    if (!offered) return refuse_instance(callbacks, name, "this FMU was not exported with that interface");
    allocation = calloc(1, CACHE_LINE + sizeof *instance + strlen(name) + 1);
    if (!allocation) return refuse_instance(callbacks, name, "out of memory");

    instance = (void *)(allocation + CACHE_LINE - (uintptr_t)allocation % CACHE_LINE);
    instance->allocation = allocation;
    instance->name = memcpy(instance + 1, name, strlen(name));
    if (callbacks) instance->callbacks = *callbacks;
    instance->logs_warnings = logging_on;
    select_routines(instance->routines);
    reset(instance, (uint8_t)type);
    return instance;
}

void fmi2FreeInstance(fmi2Component component) {
    instance_t *instance = component;
    if (instance) free(instance->allocation);
}

fmi2Status fmi2SetupExperiment(fmi2Component component, fmi2Boolean has_tolerance, fmi2Real tolerance,
                               fmi2Real start_time, fmi2Boolean has_stop_time, fmi2Real stop_time) {
    instance_t *instance = component;
    (void)has_tolerance;
    (void)tolerance;
    if (!is_allowed(instance, "fmi2SetupExperiment", INSTANTIATED)) return fmi2Error;
    if (!is_finite(start_time)) return fail(instance, "the start time cannot be %g", start_time);
    if (has_stop_time && !(stop_time >= start_time))
        return fail(instance, "the stop time %g s does not follow the start time %g s", stop_time, start_time);
    instance->state.time = start_time;
    instance->stop_time = has_stop_time ? stop_time : DBL_MAX;
    return fmi2OK;
}

fmi2Status fmi2EnterInitializationMode(fmi2Component component) {
    instance_t *instance = component;
    if (!is_allowed(instance, "fmi2EnterInitializationMode", INSTANTIATED)) return fmi2Error;
    instance->state.mode = INITIALISING;
    return fmi2OK;
}

fmi2Status fmi2ExitInitializationMode(fmi2Component component) {
    instance_t *instance = component;
    if (!is_allowed(instance, "fmi2ExitInitializationMode", INITIALISING)) return fmi2Error;
    if (instance->state.freshness != CURRENT) {
        const char *fault = initialise_state(instance);
        if (fault) return fail_to_initialise(instance, fault);
    }
    begin(instance);
    instance->state.mode = instance->state.type == fmi2CoSimulation ? STEPPING : EVENT_MODE;
    return fmi2OK;
}

fmi2Status fmi2Terminate(fmi2Component component) {
    instance_t *instance = component;
    if (!is_allowed(instance, "fmi2Terminate", STEPPING | INTEGRATING | FAILED)) return fmi2Error;
    instance->state.mode = TERMINATED;
    return fmi2OK;
}

fmi2Status fmi2Reset(fmi2Component component) {
    instance_t *instance = component;
    if (!instance) return fmi2Error;
    reset(instance, instance->state.type);
    return fmi2OK;
}
