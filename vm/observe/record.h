/* Observing a run, and the record that this leaves. docs/profiling.md gives the methods.
 *
 * The record is outside the heap and holds no values, so it can be printed whatever has become of
 * the program. Its size is bounded: where a table fills up, it gets coarser. Times are nanoseconds,
 * and moments count from the start. Tables are referred to by index, and entry 0 means "none". */
#ifndef MULT_OBSERVE_RECORD_H
#define MULT_OBSERVE_RECORD_H

#include "runtime/gc/watch.h"

#define TABLE_OF(type)                                                                             \
  struct {                                                                                         \
    type *items;                                                                                   \
    size_t count, capacity;                                                                        \
  }

/* Adds an item to a table, which starts as {0}, and gives its index. */
#define TABLE_ADD(table, ...)                                                                      \
  ((table).items =                                                                                 \
       table_make_room((table).items, (table).count, &(table).capacity, sizeof *(table).items),    \
   (table).items[(table).count] = __VA_ARGS__, (uint32_t)(table).count++)

void *table_make_room(void *items, size_t count, size_t *capacity, size_t item_size)
    __attribute__((returns_nonnull));

/* ---- The program ---- */

struct observed_procedure {
  char *name;
  char *file; /* NULL if it is built in */
  int64_t self, total;
};

/* What was spent at a line, including the built-in procedures that it called. */
struct costs {
  int64_t time, critical;                       /* the second is the part on the critical path */
  int64_t allocated, survived, live;            /* bytes */
  int64_t future_time, future_critical, splits; /* of the futures that are made here */
  int64_t waits, waiting;
};

struct observed_line {
  uint32_t procedure, number; /* the number is 0 in a built-in procedure */
  char *text;
  struct costs costs;
};

/* A node of the call tree. Its parent comes before it, and entry 0 is the root. */
struct observed_call {
  uint32_t parent, procedure;
  int64_t self, total, allocated;
};

struct observed_type {
  char *name;
  int64_t live;
};

/* ---- The workers ---- */

/* A stretch of a worker's time. What is neither running nor collecting is idle. */
struct span {
  int64_t start, length, running, collecting;
  uint32_t future; /* the line that made the future which ran longest in it */
};

enum mark_kind { MARK_SPLIT, MARK_WAIT };

struct mark {
  int64_t moment;
  uint32_t line;
  enum mark_kind kind;
};

struct lane {
  TABLE_OF(struct span) spans;
  TABLE_OF(struct mark) marks;
  int64_t resolution;               /* shorter neighbours are joined */
  uint64_t marks_seen, mark_stride; /* one in so many is kept */
};

/* ---- The heap ---- */

/* One collection or, in a long run, several: then the greatest of each size. */
struct observed_collection {
  struct gc_summary summary;
  uint64_t count;
};

enum { MAP_CELLS = 2048, PAUSE_BUCKETS = 32 };

struct observed_map {
  uint64_t number; /* of its collection, from 1 */
  struct gc_summary summary;
  struct gc_map shape;
  uint8_t cells[MAP_CELLS];
};

/* ---- All of it ---- */

enum { SHAPE_STEPS = 1024 };

struct record {
  int64_t duration;
  unsigned workers;
  uint64_t samples;

  TABLE_OF(struct observed_procedure) procedures;
  TABLE_OF(struct observed_line) lines;
  TABLE_OF(struct observed_call) calls;
  TABLE_OF(struct lane) lanes; /* by the worker's number */

  int64_t work, critical_path;
  int64_t collecting;        /* the leaders' processor time, which is no part of `work` */
  double shape[SHAPE_STEPS]; /* how much could run at once, along the critical path */

  int64_t allocated, survived, live;
  int64_t live_moment; /* of the full collection that found most alive */
  TABLE_OF(struct observed_type) types;
  TABLE_OF(struct observed_collection) collections;
  TABLE_OF(struct observed_map) maps;
  uint64_t collection_count;
  int64_t paused, longest_pause;
  uint64_t pauses[PAUSE_BUCKETS]; /* bucket i counts those under 2^i microseconds */
};

enum observer_detail {
  OBSERVE_SAMPLES = 1, /* time is sampled; the lanes and the heap are always recorded */
  OBSERVE_FINELY = 2,  /* the lanes may be longer than a page could hold */
};

/* For an attached thread. Returns false, doing nothing, if it is on already. */
bool observer_start(unsigned detail);

/* Before stopping: finds what is alive now, which may take a collection. For an attached thread. */
void observer_take_census(void);

/* For any thread, at any time. The record lasts until the next start. */
const struct record *observer_stop(void);

/* After stopping, if the process goes on: leaves the VM as if it had not been observed. */
void observer_withdraw(void);

/* By how much this many workers would beat one, if collections took as long as they did in this
 * run; and if nothing but the program held the workers back. */
double record_speed_up(const struct record *record, unsigned workers);
double record_speed_up_of_work(const struct record *record, unsigned workers);

#endif
