/* Directional derivatives: exact ones of the continuous form, and central differences of the initialisation. */

#define DIRECTIONAL_CALL "fmi2GetDirectionalDerivative"

typedef struct {
    const fmi2ValueReference *unknowns, *knowns;
    size_t unknown_count, known_count;
    const double *seeds;
    double *results;
} direction_t;

#if HAS_MODEL_EXCHANGE
/* Large, since the initialisation iterates and its result is only as smooth as its tolerance. */
#define RELATIVE_DIFFERENCE 1e-4

static int have_roles(instance_t *instance, const fmi2ValueReference references[], size_t count, int roles,
                      const char *part) {
    for (size_t i = 0; i < count; i++) {
        if (references[i] >= COUNT(VARIABLES)) fail_on_reference(instance, DIRECTIONAL_CALL, references[i]);
        else if (VARIABLES[references[i]].role & roles) continue;
        else fail(instance, "%s cannot be %s of a directional derivative %s", VARIABLES[references[i]].name, part,
                  mode_text(instance->state.mode));
        return 0;
    }
    return 1;
}

static void differentiate_equations(instance_t *instance, const direction_t *direction) {
    double *copy = prepared_copy(instance);
    for (size_t i = 0; i < direction->known_count; i++)
        copy[VARIABLES[direction->knowns[i]].seed_slot] += direction->seeds[i];
    instance->routines[ROUTINE_DIRECTIONAL](copy);
    for (size_t i = 0; i < direction->unknown_count; i++)
        direction->results[i] = copy[VARIABLES[direction->unknowns[i]].sensitivity_slot];
}

static void add_unknowns(const direction_t *direction, const double *memory, int roles, double sign) {
    for (size_t i = 0; i < direction->unknown_count; i++) {
        const variable_t *unknown = &VARIABLES[direction->unknowns[i]];
        if (unknown->role & roles) direction->results[i] += sign * memory[unknown->slot];
    }
}

/* Returns the cause of a fault, or null. */
static const char *differentiate_initialisation(instance_t *instance, const direction_t *direction) {
    double *copy = instance->scratch, largest = 0;
    for (size_t i = 0; i < direction->known_count; i++) {
        const double known = instance->state.memory[VARIABLES[direction->knowns[i]].slot];
        const double relative = magnitude(direction->seeds[i]) / (1 + magnitude(known));
        if (relative > largest) largest = relative;
    }
    for (size_t i = 0; i < direction->unknown_count; i++) direction->results[i] = 0;
    if (largest == 0) return NULL;
    for (int sign = -1; sign <= 1; sign += 2) {
        const char *fault;
        memcpy(copy, instance->state.memory, sizeof instance->scratch);
        for (size_t i = 0; i < direction->known_count; i++)
            copy[VARIABLES[direction->knowns[i]].slot] += sign * RELATIVE_DIFFERENCE * (direction->seeds[i] / largest);
        fault = initialise(instance, copy);
        if (fault) return fault;
        for (size_t i = 0; i < direction->unknown_count; i++) {
            const variable_t *unknown = &VARIABLES[direction->unknowns[i]];
            if (unknown->role & LAZY) instance->routines[unknown->lazy_routine](copy);
        }
        add_unknowns(direction, copy, OUTPUT | STATE, sign);
        instance->routines[ROUTINE_DERIVATIVES](copy);
        add_unknowns(direction, copy, DERIVATIVE, sign);
    }
    for (size_t i = 0; i < direction->unknown_count; i++) direction->results[i] *= largest / (2 * RELATIVE_DIFFERENCE);
    return NULL;
}

static fmi2Status differentiate(instance_t *instance, const direction_t *direction) {
    const int begun = instance->state.begun;
    const int unknown_roles = begun ? OUTPUT | DERIVATIVE : COMPUTED, known_roles = INPUT | (begun ? STATE : PARAMETER);
    if ((direction->unknown_count && (!direction->unknowns || !direction->results)) ||
        (direction->known_count && (!direction->knowns || !direction->seeds)))
        return fail_on_null(instance, DIRECTIONAL_CALL);
    if (!have_roles(instance, direction->unknowns, direction->unknown_count, unknown_roles, "an unknown") ||
        !have_roles(instance, direction->knowns, direction->known_count, known_roles, "a known"))
        return fmi2Error;
    for (size_t i = 0; i < direction->known_count; i++)
        if (!is_finite(direction->seeds[i]))
            return fail(instance, "the seed of %s cannot be %g", VARIABLES[direction->knowns[i]].name,
                        direction->seeds[i]);
    if (begun) {
        differentiate_equations(instance, direction);
    } else {
        const char *fault = differentiate_initialisation(instance, direction);
        if (fault) return fail_to_initialise(instance, fault);
    }
    for (size_t i = 0; i < direction->unknown_count; i++)
        if (!is_finite(direction->results[i]))
            return fail(instance, "the directional derivative of %s is %g", VARIABLES[direction->unknowns[i]].name,
                        direction->results[i]);
    return fmi2OK;
}
#else
static fmi2Status differentiate(instance_t *instance, const direction_t *direction) {
    (void)direction;
    return fail(instance, DIRECTIONAL_CALL " needs an FMU that was exported with Model Exchange");
}
#endif

fmi2Status fmi2GetDirectionalDerivative(fmi2Component component, const fmi2ValueReference unknowns[],
                                        size_t unknown_count, const fmi2ValueReference knowns[], size_t known_count,
                                        const fmi2Real seeds[], fmi2Real results[]) {
    const direction_t direction = {unknowns, knowns, unknown_count, known_count, seeds, results};
    if (!is_allowed(component, DIRECTIONAL_CALL, ANY_MODE & ~INSTANTIATED)) return fmi2Error;
    return differentiate(component, &direction);
}
