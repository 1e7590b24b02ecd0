/* The cache's side of one link. */
#pragma once

#include "core/cache_private.h"
#include "core/sources/pieces.h"

enum source_link_stage {
    SOURCE_LINK_HELLO,       /* the source has yet to say hello */
    SOURCE_LINK_IN_CONFLICT, /* it has dialled in under a name that another connection holds */
    SOURCE_LINK_ESTABLISHED,
};

struct source_link {
    struct cache *cache;
    struct origin *origin;       /* NULL while a source that has dialled in is not yet admitted */
    struct admission *admission; /* NULL once it has an origin */
    struct wire wire;
    enum source_link_stage stage;
    int64_t asked_us;          /* when the stage began, or the latest request was sent */
    int64_t sent_us;           /* when any frame last went */
    int64_t read_us;           /* when bytes last came */
    int64_t active_us;         /* the source was last busy with a request no earlier than this */
    struct heap_node deadline; /* in cache->deadlines */

    struct delay_estimate round_trip; /* of small requests */
    int64_t quickest_us;              /* of any request, or 0 */
    struct heartbeat heartbeat;
    struct pieces pieces;

    /* For the source's flow control. */
    uint64_t acknowledged_bytes;
    uint32_t said_round_trip_ms;
    bool acknowledgement_due;
    bool is_behind, said_behind;
};

/* Gives a source that has dialled in its origin, and greets it. */
void source_link_admit(struct source_link *link, struct origin *origin, const char *name);

void source_link_set_deadline(struct source_link *link, int64_t due_us);

/* Adds what the connection has cost since the last call to its counters. */
void source_link_update_bill(struct source_link *link);

/* Sends the origin's drafts. */
void source_link_flush(struct source_link *link);

/* Tells the source why, hangs up and frees the source link. */
void source_link_hang_up(struct source_link *link, const char *why);

/* Pings the idle and gives up on the late. */
void source_links_keep_deadlines(struct cache *cache);
int64_t source_links_next_deadline_us(const struct cache *cache);

/* How long a request may go without progress, and the failure to give when one has. */
int64_t source_link_patience_us(const struct source_link *link);
void source_link_describe_timeout(const struct source_link *link, struct problem *problem);

/* In link_send.c and link_receive.c. */
void source_link_write_frames(struct source_link *link);
enum wire_status source_link_read_frame(struct source_link *link, struct problem *problem);
