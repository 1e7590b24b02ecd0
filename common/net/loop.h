/* The event loop around a core. Each turn handles a batch of socket events, runs the tasks they
 * made ready, lets the core end its turn, and only then writes: so whatever a turn produces for a
 * connection leaves in one system call. */
#pragma once

#include <event2/event.h>

#include "base/list.h"
#include "net/clock.h"
#include "net/log.h"

enum {
    LOOP_READ_BYTES = 64 << 10,
    LOOP_HANDSHAKE_READS_MAX = 4, /* in a turn */
};

struct loop_core {
    void *state;
    void (*set_time)(void *state, int64_t now_us);
    int64_t (*end_turn)(void *state); /* returns when the next turn is due, or NEVER_US */
};

/* Work put off until a later phase. list_remove(&task->node) cancels it. */
struct task {
    struct list node;
    void (*run)(struct task *task);
};

enum phase {
    PHASE_READ_LINKS,   /* first in a turn, for as long as loop_has_time_for_links() */
    PHASE_WOKEN,        /* as soon as the core is not running */
    PHASE_SEND_LINKS,   /* before replies, so that a push leaves before its write is acknowledged */
    PHASE_SEND_REPLIES, /* last in the turn */
    PHASE_NEXT_TURN,    /* once every other connection has had a chance */
    PHASE_TIDY,         /* within a second or so */
    PHASE_COUNT,
};

struct loop {
    struct event_base *events;
    struct suspend_watch *suspend_watch;
    struct log log;
    struct loop_core core;
    struct list tasks[PHASE_COUNT];
    struct list end_of_phase; /* marks where the running phase stops */
    struct list finishing_streams;
    struct event *alarm, *tidy_timer;
    int64_t alarm_us;
    int64_t link_reads_end_us;  /* NEVER_US until a link is read in this turn */
    unsigned handshake_reads;   /* wanted in this turn */
    bool handshakes_are_behind; /* some had to wait in the last */
    bool wants_turn;            /* set to have the next turn start without waiting for an event */
    char read_space[LOOP_READ_BYTES]; /* shared, so that a quiet connection needs none */
};

/* NULL if the system has no descriptors to spare. */
struct loop *loop_new(const char *program, struct loop_core core);
void loop_free(struct loop *loop);

/* Sleeps until there is something to do, and does it. */
void loop_turn(struct loop *loop);

/* Does nothing to a task that is scheduled already. */
void loop_schedule(struct loop *loop, struct task *task, enum phase phase);

/* Links are read for only so long in a turn, so that thousands which speak at once do not hold up
 * the clients. */
bool loop_has_time_for_links(struct loop *loop);

/* Call before entering the core. */
static inline void loop_set_core_time(struct loop *loop)
{
    loop->core.set_time(loop->core.state, clock_now_us());
}

/* As event_new(), but never NULL. A timer has -1 for `fd` and 0 for `what`. */
struct event *loop_event(struct loop *loop, int fd, short what, event_callback_fn callback,
                         void *context);

/* Adds the event, to fire after `delay_us` at the latest. Time spent suspended counts. */
void loop_arm(struct event *event, int64_t delay_us);
