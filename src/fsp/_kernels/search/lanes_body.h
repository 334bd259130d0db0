/* The arithmetic of lanes.h, included once for each instruction set. */

/* Where the table holds an interval, which may lie outside the fences. */
TARGET static inline Vector NAMED(fsp_offset)(const FspEvenFences *fences, Vector interval) {
    return MUL(MIN(MAX(interval, SET(0.0)), SET(fences->count - 1)), SET(fences->rows));
}

TARGET static inline Vector NAMED(fsp_wrap)(const FspEvenFences *fences, Vector interval) {
    Vector count = SET(fences->count);
    if (!fences->periodic) return interval;
    return SUB(interval, MUL(FLOOR(DIV(interval, count)), count));
}

/* Takes the times of the next vertex. True if every lane is still in its window. */
TARGET static int NAMED(fsp_enter)(FspLaneWindows *windows, const double *label) {
    unsigned inside = 0;
    int i;
    for (i = 0; i < FSP_LANES; i += WIDTH) {
        Vector time = LOAD(label + i);
        STORE(windows->time + i, time);
        inside |= BITS(BOTH(LESS(LOAD(windows->start + i), time),
                            LESS(time, LOAD(windows->end + i)))) << i;
    }
    return inside == 0xff;
}

TARGET static void NAMED(fsp_place)(FspLaneWindows *windows, const FspEvenFences *fences) {
    const Vector first = SET(fences->first), width = SET(fences->width);
    const Vector direction = SET(fences->direction);
    int i;
    for (i = 0; i < FSP_LANES; i += WIDTH) {
        Vector clock = MUL(LOAD(windows->time + i), direction);
        Vector interval = FLOOR(DIV(SUB(clock, first), width));
        Vector low = ADD(MUL(interval, width), first), high = ADD(low, width);
        Vector end = MAX(MUL(low, direction), MUL(high, direction));
        Vector own = NAMED(fsp_wrap)(fences, ADD(interval, SET(fences->shift)));
        Vector next = NAMED(fsp_wrap)(fences, ADD(interval, SET(fences->next_shift)));
        end = CHOOSE(BOTH(AT_MOST(low, clock), LESS(clock, high)), end, SET((double)NAN));
        STORE(windows->start + i, SUB(end, width));
        STORE(windows->end + i, end);
        STORE(windows->next_end + i, ADD(end, width));
        STORE(windows->width + i, width);
        STORE_INDEX(windows->speeds + i, NAMED(fsp_offset)(fences, own));
        STORE_INDEX(windows->next_speeds + i, NAMED(fsp_offset)(fences, next));
    }
}

/* Keeps the arrivals that are `sure` and better. `open` has the lanes that could be. */
TARGET static inline unsigned NAMED(fsp_lower)(double *label, Vector arrival, Mask sure,
                                               unsigned open) {
    Mask better = BOTH(sure, LESS(arrival, LOAD(label)));
    STORE(label, CHOOSE(better, arrival, LOAD(label)));
    return BITS(better) | (open & ~BITS(sure)) << FSP_LANES;
}

TARGET static unsigned NAMED(fsp_relax_step)(const FspLaneWindows *windows, const double *column,
                                             double length, double *label) {
    unsigned result = 0;
    int i;
    for (i = 0; i < FSP_LANES; i += WIDTH) {
        Vector time = LOAD(windows->time + i), end = LOAD(windows->end + i);
        Vector speed = GATHER(column, windows->speeds + i);
        Vector arrival = ADD(time, DIV(SET(length), speed));
        unsigned open = BITS(LESS(time, LOAD(label + i)));
        unsigned done = NAMED(fsp_lower)(label + i, arrival, LESS(arrival, end), open);
        unsigned past_fence = done >> FSP_LANES;
        if (past_fence) {
            Vector left = SUB(SET(length), MUL(speed, SUB(end, time)));
            Vector reach = MUL(speed, MAX(end, SUB(SET(0.0), end)));
            Mask sure = LESS(MUL(SET(windows->snap), ADD(SET(length), reach)), left);
            arrival = ADD(end, DIV(left, GATHER(column, windows->next_speeds + i)));
            sure = BOTH(sure, BOTH(LESS(end, arrival), LESS(arrival, LOAD(windows->next_end + i))));
            done = (done & 0xff) | NAMED(fsp_lower)(label + i, arrival, sure, past_fence);
        }
        result |= done << i;
    }
    return result;
}

TARGET static unsigned NAMED(fsp_relax_linear)(const FspLaneWindows *windows, const double *column,
                                               double length, double *label) {
    unsigned result = 0;
    int i;
    for (i = 0; i < FSP_LANES; i += WIDTH) {
        Vector time = LOAD(windows->time + i), end = LOAD(windows->end + i);
        Vector last = GATHER(column, windows->next_speeds + i);
        Vector rise = DIV(SUB(last, GATHER(column, windows->speeds + i)), LOAD(windows->width + i));
        Vector speed = SUB(last, MUL(rise, SUB(end, time)));
        Vector square = ADD(MUL(speed, speed), MUL(MUL(SET(2.0), rise), SET(length)));
        Vector arrival = ADD(time, DIV(SET(2 * length), ADD(speed, SQRT(square))));
        Mask sure = BOTH(LESS(MUL(MUL(SET(1e-4), speed), speed), square),
                         LESS(square, SET((double)INFINITY)));
        sure = BOTH(sure, BOTH(AT_MOST(time, arrival), LESS(arrival, end)));
        result |= NAMED(fsp_lower)(label + i, arrival, sure, BITS(LESS(time, LOAD(label + i)))) << i;
    }
    return result;
}

static const FspLaneOps NAMED(fsp_ops) = {NAMED(fsp_enter), NAMED(fsp_place),
                                          NAMED(fsp_relax_step), NAMED(fsp_relax_linear)};

#undef NAMED
#undef TARGET
#undef WIDTH
#undef Vector
#undef Mask
#undef SET
#undef LOAD
#undef STORE
#undef STORE_INDEX
#undef GATHER
#undef ADD
#undef SUB
#undef MUL
#undef DIV
#undef MIN
#undef MAX
#undef SQRT
#undef FLOOR
#undef LESS
#undef AT_MOST
#undef BOTH
#undef BITS
#undef CHOOSE
