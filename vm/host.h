/* Functions of a C program that embeds Mult. The primitive %call-host calls one on a list. */
#ifndef MULT_HOST_H
#define MULT_HOST_H

#include "vm/primitive.h"

struct host_function {
  /* If it returns a placeholder that has failed, the failure is raised. */
  value (*call)(size_t count, const value *arguments, void *context);
  void *context;
  int minimum, maximum;
};

value make_host_function(value name, struct host_function function);

#endif
