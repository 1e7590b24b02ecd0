#include "core/caches/flow.h"

#include <math.h>

#include "base/limits.h"

/* Three small frames. With the first round trip, it assumes less than a 2.4 kbit/s modem carries.
 */
static const double WINDOW_MIN = 256;
static const int64_t FIRST_ROUND_TRIP_US = US_PER_S;

/* To be this far behind does no harm, and it spares a near link most acknowledgements. */
static const int64_t ROUND_TRIP_MIN_US = 100 * US_PER_MS;

static const double ROUND_TRIPS_PER_WINDOW = 1.5;

/* A shaper lets a short burst through at full speed, so one quick acknowledgement proves little. */
static const double GROWTH_MAX = 4;
static const double WINDOW_MAX = 64 << 20;

struct flow flow_start(void)
{
    return (struct flow){.window = WINDOW_MIN};
}

/* How long a window should take to drain. */
static double window_us(const struct flow *flow)
{
    int64_t round_trip_us = flow->round_trip_us ? flow->round_trip_us : FIRST_ROUND_TRIP_US;
    return ROUND_TRIPS_PER_WINDOW * (double)later_us(round_trip_us, ROUND_TRIP_MIN_US);
}

static double queued_at(const struct flow *flow, int64_t now_us)
{
    double drain_us = fmax(window_us(flow), flow->least_drain_us);
    double drained = flow->window * (double)(now_us - flow->queued_us) / drain_us;
    return fmin(fmax(flow->queued - drained, 0), (double)(flow->sent - flow->acknowledged));
}

bool flow_wants_acknowledgement(const struct flow *flow, int64_t now_us)
{
    return !flow->mark && queued_at(flow, now_us) > flow->window;
}

void flow_note_sent(struct flow *flow, uint64_t sent, bool asked, int64_t now_us)
{
    flow->queued = queued_at(flow, now_us) + (double)(sent - flow->sent);
    flow->queued_us = now_us;
    flow->sent = sent;
    if (asked) {
        flow->mark = sent;
        flow->mark_us = now_us;
        flow->mark_queued = flow->queued;
    }
}

void flow_note_round_trip(struct flow *flow, int64_t round_trip_us)
{
    if (!flow->round_trip_us || round_trip_us < flow->round_trip_us)
        flow->round_trip_us = round_trip_us;
}

static void measure(struct flow *flow, int64_t elapsed_us)
{
    flow_note_round_trip(flow, elapsed_us);
    double window = flow->mark_queued * fmin(window_us(flow) / (double)elapsed_us, GROWTH_MAX);
    flow->window = fmin(fmax(window, WINDOW_MIN), WINDOW_MAX);
    flow->least_drain_us = (double)elapsed_us * WINDOW_MIN / flow->mark_queued;
}

static void count_unacknowledged_as_queued(struct flow *flow, int64_t now_us)
{
    flow->queued = (double)(flow->sent - flow->acknowledged);
    flow->queued_us = now_us;
}

bool flow_note_read(struct flow *flow, uint64_t read, int64_t now_us)
{
    if (read > flow->sent - flow->acknowledged)
        return false;
    flow->acknowledged += read;
    if (flow->mark && flow->acknowledged >= flow->mark) {
        measure(flow, later_us(now_us - flow->mark_us, 1));
        flow->mark = 0;
    }
    /* Even one that was not asked for shows a queue that has grown under too large a window. */
    if (read > 0 && !flow->mark)
        count_unacknowledged_as_queued(flow, now_us);
    return true;
}

void flow_note_behind(struct flow *flow, int64_t now_us)
{
    flow->window = WINDOW_MIN;
    flow->least_drain_us = ROUND_TRIPS_PER_WINDOW * (double)FIRST_ROUND_TRIP_US;
    count_unacknowledged_as_queued(flow, now_us);
}

bool flow_is_blocked(const struct flow *flow)
{
    return flow->mark && (double)(flow->sent - flow->mark) >= flow->window;
}

uint64_t flow_spare_bytes(const struct flow *flow)
{
    return flow->mark ? 0 : (uint64_t)flow->window;
}
