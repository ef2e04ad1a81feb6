/* How much of the machine this process may use. Sizes are bytes, and SIZE_MAX where there is no
 * limit. */
#ifndef MULT_GC_MACHINE_H
#define MULT_GC_MACHINE_H

#include <stddef.h>

unsigned gc_processor_count(void);
size_t gc_address_limit(void);

/* Of the machine or the control group, whichever is less. */
size_t gc_memory_limit(void);

/* The least memory limit of the groups that the file `membership` lists, and of their ancestors.
 * `mount` is the folder that has the groups' files. */
size_t gc_group_memory_limit(const char *membership, const char *mount);

#endif
