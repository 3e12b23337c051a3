/* Saving and restoring. A handle points to a snapshot; serialised, a checksum follows the snapshot's bytes.
   A refusal here leaves the instance as it was. */

#define SNAPSHOT_VERSION 1

typedef struct {
    uint32_t version, size;
    char guid[40];
} header_t;

typedef struct {
    header_t header;
    state_t state;
} snapshot_t;

#define SERIALISED_SIZE (sizeof(snapshot_t) + sizeof(uint64_t))

static const header_t OWN_HEADER = {SNAPSHOT_VERSION, SERIALISED_SIZE, MODEL_GUID};

/* FNV-1a */
static uint64_t checksum_of(const fmi2Byte *bytes) {
    uint64_t hash = 0xcbf29ce484222325u;
    for (size_t i = 0; i < sizeof(snapshot_t); i++) hash = (hash ^ (unsigned char)bytes[i]) * 0x100000001b3u;
    return hash;
}

static int is_own_snapshot(const instance_t *instance, const char *call, const void *snapshot) {
    if (snapshot && !memcmp(snapshot, &OWN_HEADER, sizeof OWN_HEADER)) return 1;
    decline(instance, "%s was given %s", call, snapshot ? "a state of another model or version" : "a null pointer");
    return 0;
}

static fmi2Status allocate_snapshot(const instance_t *instance, fmi2FMUstate *handle) {
    snapshot_t *snapshot = calloc(1, sizeof *snapshot);
    if (!snapshot) return decline(instance, "there is no memory for a saved state");
    snapshot->header = OWN_HEADER;
    *handle = snapshot;
    return fmi2OK;
}

fmi2Status fmi2GetFMUstate(fmi2Component component, fmi2FMUstate *handle) {
    instance_t *instance = component;
    if (!instance) return fmi2Error;
    if (!handle) return decline(instance, "fmi2GetFMUstate was given a null pointer");
    if (!*handle && allocate_snapshot(instance, handle) != fmi2OK) return fmi2Error;
    if (!is_own_snapshot(instance, "fmi2GetFMUstate", *handle)) return fmi2Error;
    ((snapshot_t *)*handle)->state = instance->state;
    return fmi2OK;
}

fmi2Status fmi2SetFMUstate(fmi2Component component, fmi2FMUstate handle) {
    instance_t *instance = component;
    const snapshot_t *snapshot = handle;
    if (!instance || !is_own_snapshot(instance, "fmi2SetFMUstate", snapshot)) return fmi2Error;
    if (snapshot->state.type != instance->state.type)
        return decline(instance, "fmi2SetFMUstate was given a state of the other interface");
    instance->state = snapshot->state;
    return fmi2OK;
}

fmi2Status fmi2FreeFMUstate(fmi2Component component, fmi2FMUstate *handle) {
    if (!component) return fmi2Error;
    if (!handle || !*handle) return fmi2OK;
    if (!is_own_snapshot(component, "fmi2FreeFMUstate", *handle)) return fmi2Error;
    free(*handle);
    *handle = NULL;
    return fmi2OK;
}

fmi2Status fmi2SerializedFMUstateSize(fmi2Component component, fmi2FMUstate handle, size_t *size) {
    if (!component || !is_own_snapshot(component, "fmi2SerializedFMUstateSize", handle)) return fmi2Error;
    if (!size) return decline(component, "fmi2SerializedFMUstateSize was given a null pointer");
    *size = SERIALISED_SIZE;
    return fmi2OK;
}

fmi2Status fmi2SerializeFMUstate(fmi2Component component, fmi2FMUstate handle, fmi2Byte bytes[], size_t size) {
    uint64_t checksum;
    if (!component || !is_own_snapshot(component, "fmi2SerializeFMUstate", handle)) return fmi2Error;
    if (!bytes || size < SERIALISED_SIZE)
        return decline(component, "fmi2SerializeFMUstate needs room for %g bytes", (double)SERIALISED_SIZE);
    checksum = checksum_of(handle);
    memcpy(bytes, handle, sizeof(snapshot_t));
    memcpy(bytes + sizeof(snapshot_t), &checksum, sizeof checksum);
    return fmi2OK;
}

fmi2Status fmi2DeSerializeFMUstate(fmi2Component component, const fmi2Byte bytes[], size_t size, fmi2FMUstate *handle) {
    uint64_t checksum;
    if (!component) return fmi2Error;
    if (!bytes || !handle) return decline(component, "fmi2DeSerializeFMUstate was given a null pointer");
    if (size >= sizeof(header_t) && !is_own_snapshot(component, "fmi2DeSerializeFMUstate", bytes)) return fmi2Error;
    if (size != SERIALISED_SIZE)
        return decline(component, "the serialised state has %g bytes, not %g", (double)size, (double)SERIALISED_SIZE);
    checksum = checksum_of(bytes);
    if (memcmp(bytes + sizeof(snapshot_t), &checksum, sizeof checksum))
        return decline(component, "the serialised state is corrupt");
    /* The handle is only an output here: importers pass it uninitialised. */
    if (allocate_snapshot(component, handle) != fmi2OK) return fmi2Error;
    memcpy(*handle, bytes, sizeof(snapshot_t));
    return fmi2OK;
}
