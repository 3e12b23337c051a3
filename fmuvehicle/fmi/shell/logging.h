/* Errors, which are always logged; warnings, which the importer turns on; and the checks that every call makes. */

#define ERROR_CATEGORY "logStatusError"
#define WARNING_CATEGORY "logStatusWarning"

#if defined(__GNUC__)
#define FORMATTED __attribute__((cold, format(printf, 2, 3)))
#else
#define FORMATTED
#endif

static void send_text(const fmi2CallbackFunctions *callbacks, const char *name, fmi2Status status, const text_t *text) {
    const char *category = status == fmi2Error ? ERROR_CATEGORY : WARNING_CATEGORY;
    if (callbacks && callbacks->logger)
        callbacks->logger(callbacks->componentEnvironment, name, status, category, text->characters);
}

static void report(const instance_t *instance, fmi2Status status, const char *format, va_list arguments) {
    text_t text;
    text.length = 0;
    append_string(&text, "At t = ");
    append_number(&text, instance->state.time);
    append_string(&text, " s: ");
    append_formatted(&text, format, arguments);
    send_text(&instance->callbacks, instance->name, status, &text);
}

FORMATTED static void warn(const instance_t *instance, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    if (instance->logs_warnings) report(instance, fmi2Warning, format, arguments);
    va_end(arguments);
}

/* An error that leaves the instance as it was. */
FORMATTED static fmi2Status decline(const instance_t *instance, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    report(instance, fmi2Error, format, arguments);
    va_end(arguments);
    return fmi2Error;
}

/* An error from which only fmi2Reset and fmi2SetFMUstate lead out. */
FORMATTED static fmi2Status fail(instance_t *instance, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    report(instance, fmi2Error, format, arguments);
    va_end(arguments);
    instance->state.mode = FAILED;
    return fmi2Error;
}

static fmi2Status fail_on_null(instance_t *instance, const char *call) {
    return fail(instance, "%s was given a null pointer", call);
}

static fmi2Status fail_on_reference(instance_t *instance, const char *call, fmi2ValueReference reference) {
    return fail(instance, "%s was given the unknown value reference %g", call, (double)reference);
}

static const char *mode_text(int mode) {
    switch (mode) {
    case INSTANTIATED: return "before initialisation";
    case INITIALISING: return "during initialisation";
    case STEPPING: return "after initialisation";
    case EVENT_MODE: return "in event mode";
    case CONTINUOUS_TIME: return "in continuous-time mode";
    case TERMINATED: return "after fmi2Terminate";
    default: return "after an error";
    }
}

static int is_allowed(instance_t *instance, const char *call, int modes) {
    if (!instance) return 0;
    if (instance->state.mode & modes) return 1;
    fail(instance, "%s is not allowed %s", call, mode_text(instance->state.mode));
    return 0;
}

static int is_allowed_for(fmi2Type type, instance_t *instance, const char *call, int modes) {
    if (instance && instance->state.type != type) {
        fail(instance, "%s needs a %s instance", call, type == fmi2CoSimulation ? "co-simulation" : "Model Exchange");
        return 0;
    }
    return is_allowed(instance, call, modes);
}

fmi2Status fmi2SetDebugLogging(fmi2Component component, fmi2Boolean on, size_t count, const fmi2String categories[]) {
    instance_t *instance = component;
    int names_warnings = count == 0;
    if (!instance) return fmi2Error;
    for (size_t i = 0; i < count; i++) {
        if (!categories || !categories[i]) return fail_on_null(instance, "fmi2SetDebugLogging");
        if (!strcmp(categories[i], WARNING_CATEGORY) || !strcmp(categories[i], "logAll")) names_warnings = 1;
        else if (strcmp(categories[i], ERROR_CATEGORY))
            return fail(instance, "there is no log category \"%s\"", categories[i]);
    }
    if (names_warnings) instance->logs_warnings = on;
    return fmi2OK;
}
