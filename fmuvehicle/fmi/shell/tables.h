/* The rows of the tables in model.h. A slot is an index into the model's memory. */

#define NO_SLOT (-1)
#define UNNAMED_FAULT 0 /* in FAULTS */

/* Roles are bits, so that one pass over a call's references tells what the call touches. */
enum {
    INPUT = 1,
    FIXED = 2,
    TUNABLE = 4,
    OUTPUT = 8,
    STATE = 16,
    DERIVATIVE = 32,
    LAZY = 64, /* beside OUTPUT: computed by a routine of its own, when it is read */
    PARAMETER = FIXED | TUNABLE,
    COMPUTED = OUTPUT | STATE | DERIVATIVE
};

typedef struct {
    int slot, role;
    double minimum, maximum;
    const char *name;
    int rate_slot, has_rate_slot, seed_slot, sensitivity_slot;
    int lazy_routine, lazy_bit; /* the bit stands for that routine in state_t's current_lazy */
} variable_t;

/* A task is a routine, or PHASE(i) for PHASES[i], which is a stretch of TASKS. */
#define PHASE(index) (ROUTINE_COUNT + (index))

typedef struct {
    int first, end, repeats, only_if_slot;
} phase_t;
