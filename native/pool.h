#pragma once
#include <stdbool.h>
#include "jobs.h"

typedef struct Pool Pool;

Pool *pool_create(void);
void pool_destroy(Pool *pool);

// Cuts the units into tasks, and returns when all are done. False if there is no memory for the scratch.
bool pool_run(Pool *pool, Kernel *kernel, const void *job, size units, size tasks, size threads, size scratchBytes);
