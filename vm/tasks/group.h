/* Groups. A future belongs to the group of the extent that it starts in, which costs it nothing:
 * only tasks are listed as members, and stopping, killing or waiting for a group first has every
 * worker split its stack.
 *
 * A group is a member of its parent while it has members itself. The group of a whole program keeps
 * no list, so that a task which nothing can wake is garbage; its tasks are found in the heap. */
#ifndef MULT_GROUP_H
#define MULT_GROUP_H

#include "runtime/object.h"

struct worker;

/* How both tasks and groups begin. */
struct member {
  gc_word preamble;
  value group; /* #f for a group at the top */
  value previous, next;
};

enum group_flag {
  GROUP_KILLED = 1,
  GROUP_STOPPED = 2,
  GROUP_INTERRUPTED = 4, /* killed by Ctrl-C */
  GROUP_FORCED = 8,      /* by a second one: exits are not run any longer */
  GROUP_EXCUSED = 16,    /* killed, and failures in it are not reported */
  GROUP_CONDITIONS = 31,
  GROUP_UNLISTED = 32,
  GROUP_USED = 64,
  GROUP_HAS_INNER = 128,
};

struct group {
  struct member member;
  value first;     /* member, or #f */
  value flags;     /* a fixnum */
  value inherited; /* the condition of those around it, under the epoch when that was worked out */
  value emptied;   /* a placeholder for those who wait, or #f */
};

static inline struct group *as_group(value v) { return (struct group *)object_words(v); }

void groups_start(void);

value make_group(value parent, enum group_flag flags);

/* At its first use, a group that was made further out moves into the group in force. */
void group_adopt(value group, value in_force);

/* Its own GROUP_CONDITIONS and those of the groups around it; none for #f. */
unsigned group_condition(value group);

void group_join(value task);
void group_leave(value task);

/* `how` holds GROUP_KILLED, or is GROUP_STOPPED. */
void group_signal(value group, enum group_flag how);
void group_resume(value group);

/* Sets a ready task aside, until some group is resumed or killed, if its own is stopped. */
bool group_hold(value task);

/* It holds the groups of the calls from outside, for a Ctrl-C that is meant for them all. */
value group_of_program(void);

/* The futures in this group do not keep a program from ending, which kills it. */
value group_of_daemons(void);
void daemons_end(void);

/* Replaces those two if they have been killed, for a host that goes on after a program has ended.
 */
void groups_begin_anew(void);

/* A placeholder that is determined once every future that is running now is a task. */
value group_census(void);
void group_census_answer(void);

/* Answers for a worker that has just stopped being busy, if it has been asked. */
void group_census_excuse(struct worker *worker);

/* Stores some of the tasks in a listed group and its inner ones, and returns how many there are. */
size_t group_tasks(value group, value *tasks, size_t capacity);

/* A value that is settled once the group has no tasks. */
value group_emptied(value group);

#endif
