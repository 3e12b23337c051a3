/* The importer integrates. The only event is the restart after take_late_parameters. */

#define BEFORE_THE_END (INSTANTIATED | INITIALISING | INTEGRATING)

static int takes_states(instance_t *instance, const char *call, int modes, const double *values, size_t count) {
    if (!is_allowed_for(fmi2ModelExchange, instance, call, modes)) return 0;
    if (count != COUNT(STATES))
        fail(instance, "%s was given %g states, not %g", call, (double)count, (double)COUNT(STATES));
    else if (!values) fail_on_null(instance, call);
    else return 1;
    return 0;
}

fmi2Status fmi2EnterEventMode(fmi2Component component) {
    instance_t *instance = component;
    if (!is_allowed_for(fmi2ModelExchange, instance, "fmi2EnterEventMode", INTEGRATING)) return fmi2Error;
    instance->state.mode = EVENT_MODE;
    return fmi2OK;
}

fmi2Status fmi2NewDiscreteStates(fmi2Component component, fmi2EventInfo *event) {
    instance_t *instance = component;
    if (!is_allowed_for(fmi2ModelExchange, instance, "fmi2NewDiscreteStates", EVENT_MODE)) return fmi2Error;
    if (!event) return fail_on_null(instance, "fmi2NewDiscreteStates");
    memset(event, 0, sizeof *event);
    if (instance->state.restart_due) {
        const char *fault = initialise_state(instance);
        if (fault) return fail_to_initialise(instance, fault);
        begin(instance);
        instance->state.restart_due = 0;
        event->valuesOfContinuousStatesChanged = fmi2True;
    }
    return fmi2OK;
}

fmi2Status fmi2EnterContinuousTimeMode(fmi2Component component) {
    instance_t *instance = component;
    if (!is_allowed_for(fmi2ModelExchange, instance, "fmi2EnterContinuousTimeMode", EVENT_MODE)) return fmi2Error;
    instance->state.mode = CONTINUOUS_TIME;
    return fmi2OK;
}

fmi2Status fmi2CompletedIntegratorStep(fmi2Component component, fmi2Boolean no_earlier_restore,
                                       fmi2Boolean *enter_event_mode, fmi2Boolean *terminate) {
    instance_t *instance = component;
    (void)no_earlier_restore;
    if (!is_allowed_for(fmi2ModelExchange, instance, "fmi2CompletedIntegratorStep", CONTINUOUS_TIME)) return fmi2Error;
    if (!enter_event_mode || !terminate) return fail_on_null(instance, "fmi2CompletedIntegratorStep");
    *enter_event_mode = instance->state.restart_due;
    *terminate = fmi2False;
    return fmi2OK;
}

fmi2Status fmi2SetTime(fmi2Component component, fmi2Real time) {
    instance_t *instance = component;
    if (!is_allowed_for(fmi2ModelExchange, instance, "fmi2SetTime", BEFORE_THE_END)) return fmi2Error;
    if (!is_finite(time)) return fail(instance, "the time cannot be set to %g", time);
    if (instance->state.begun && time > instance->state.time) instance->state.time_advanced = 1;
    instance->state.time = time;
    return fmi2OK;
}

fmi2Status fmi2SetContinuousStates(fmi2Component component, const fmi2Real states[], size_t count) {
    instance_t *instance = component;
    if (!takes_states(instance, "fmi2SetContinuousStates", BEFORE_THE_END, states, count)) return fmi2Error;
    if (instance->state.begun) return set_reals(instance, STATES, count, states);
    warn(instance, "fmi2SetContinuousStates has no effect yet: initialisation computes the states");
    return fmi2OK;
}

fmi2Status fmi2GetContinuousStates(fmi2Component component, fmi2Real states[], size_t count) {
    if (!takes_states(component, "fmi2GetContinuousStates", ANY_MODE, states, count)) return fmi2Error;
    return get_reals(component, STATES, count, states);
}

fmi2Status fmi2GetDerivatives(fmi2Component component, fmi2Real derivatives[], size_t count) {
    if (!takes_states(component, "fmi2GetDerivatives", ANY_MODE, derivatives, count)) return fmi2Error;
    return get_reals(component, DERIVATIVES, count, derivatives);
}

fmi2Status fmi2GetNominalsOfContinuousStates(fmi2Component component, fmi2Real nominals[], size_t count) {
    if (!takes_states(component, "fmi2GetNominalsOfContinuousStates", ANY_MODE, nominals, count)) return fmi2Error;
    for (size_t i = 0; i < count; i++) nominals[i] = NOMINALS[i];
    return fmi2OK;
}

fmi2Status fmi2GetEventIndicators(fmi2Component component, fmi2Real indicators[], size_t count) {
    (void)indicators;
    if (!is_allowed_for(fmi2ModelExchange, component, "fmi2GetEventIndicators", ANY_MODE)) return fmi2Error;
    return count ? fail(component, "this FMU has no event indicators") : fmi2OK;
}
