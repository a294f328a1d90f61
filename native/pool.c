// The threads that share a job with the calling one. They start when a job first asks for them.
#include "pool.h"
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <time.h>

enum { MOST_THREADS = 256, MOST_TASKS = 0xffff, KEPT_SCRATCH = 4 << 20, STACK_BYTES = 256 << 10 };
// The kernels of a network follow each other sooner than a sleeping thread would wake.
static const int64_t SPIN_NANOSECONDS = 300000;

typedef struct {
  Pool *pool;
  pthread_t thread;
  char *scratch;
  size scratchBytes;
} Thread;

struct Pool {
  // The number of threads that may claim, then the first unclaimed task and the end of them: 16 bits each.
  _Alignas(64) _Atomic uint64_t claims;
  _Alignas(64) _Atomic size unfinished;
  _Alignas(64) Kernel *kernel;
  const void *job;
  size units, tasks, started;
  _Atomic int sleepers;
  _Atomic bool closing;
  pthread_mutex_t mutex;
  pthread_cond_t posted, finished;
  // The first is the calling thread.
  Thread threads[MOST_THREADS];
};

static bool is_open_to(uint64_t claims, size rank) {
  return rank < (size)(claims >> 32) && (claims >> 16 & 0xffff) < (claims & 0xffff);
}

static bool has_work(Pool *pool, size rank) { return is_open_to(pool->claims, rank) || pool->closing; }

static bool is_done(Pool *pool, size rank) {
  (void)rank;
  return pool->unfinished == 0;
}

static int64_t now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec * 1000000000 + time.tv_nsec;
}

// Spins, then sleeps. The spin yields, since the awaited thread may need this very processor.
static void await(Pool *pool, size rank, bool (*holds)(Pool *, size), pthread_cond_t *signal) {
  for (int64_t start = now(); now() - start < SPIN_NANOSECONDS; sched_yield()) {
    for (int spin = 0; spin < 4096; spin++)
      if (holds(pool, rank)) return;
  }
  pthread_mutex_lock(&pool->mutex);
  pool->sleepers++;
  while (!holds(pool, rank)) pthread_cond_wait(signal, &pool->mutex);
  pool->sleepers--;
  pthread_mutex_unlock(&pool->mutex);
}

static void wake(Pool *pool, pthread_cond_t *signal) {
  if (pool->sleepers == 0) return;
  pthread_mutex_lock(&pool->mutex);
  pthread_cond_broadcast(signal);
  pthread_mutex_unlock(&pool->mutex);
}

// A job cannot end while a task of it is held, so the job is read only after a claim. Threads claim from both ends, so
// that each tends to meet the cells that it wrote in the job before.
static void take_tasks(Pool *pool, size rank) {
  for (uint64_t claims; is_open_to(claims = pool->claims, rank);) {
    size task = rank % 2 ? (size)(claims & 0xffff) - 1 : (size)(claims >> 16 & 0xffff);
    if (!atomic_compare_exchange_weak(&pool->claims, &claims, rank % 2 ? claims - 1 : claims + 0x10000)) continue;
    size first = task * pool->units / pool->tasks, end = (task + 1) * pool->units / pool->tasks;
    pool->kernel(pool->job, first, end, pool->threads[rank].scratch);
    if (--pool->unfinished == 0 && rank > 0) wake(pool, &pool->finished);
  }
}

static void *serve(void *argument) {
  Pool *pool = ((Thread *)argument)->pool;
  size rank = (Thread *)argument - pool->threads;
  while (!pool->closing) {
    take_tasks(pool, rank);
    await(pool, rank, has_work, &pool->posted);
  }
  return NULL;
}

// Where the system allows no more threads, those that there are do the work.
static void start_threads(Pool *pool, size wanted) {
  pthread_attr_t attributes;
  if (pool->started >= wanted || pthread_attr_init(&attributes) != 0) return;
  pthread_attr_setstacksize(&attributes, STACK_BYTES);
  for (; pool->started < wanted && pool->started < MOST_THREADS; pool->started++) {
    Thread *thread = &pool->threads[pool->started];
    thread->pool = pool;
    if (pthread_create(&thread->thread, &attributes, serve, thread) != 0) break;
  }
  pthread_attr_destroy(&attributes);
}

static bool resize_scratch(Thread *thread, size bytes) {
  free(thread->scratch);
  thread->scratch = bytes > 0 ? aligned_alloc(64, (bytes + 63) / 64 * 64) : NULL;
  thread->scratchBytes = thread->scratch ? bytes : 0;
  return thread->scratchBytes == bytes;
}

bool pool_run(Pool *pool, Kernel *kernel, const void *job, size units, size tasks, size threads, size scratchBytes) {
  start_threads(pool, threads);
  if (threads > pool->started) threads = pool->started;
  for (Thread *thread = pool->threads; thread < pool->threads + threads; thread++)
    if (thread->scratchBytes < scratchBytes && !resize_scratch(thread, scratchBytes)) return false;
  if (threads == 1) {
    kernel(job, 0, units, pool->threads[0].scratch);
  } else {
    pool->kernel = kernel;
    pool->job = job;
    pool->units = units;
    pool->unfinished = pool->tasks = tasks < MOST_TASKS ? tasks : MOST_TASKS;
    pool->claims = (uint64_t)threads << 32 | pool->tasks;
    wake(pool, &pool->posted);
    take_tasks(pool, 0);
    await(pool, 0, is_done, &pool->finished);
  }
  for (size rank = 0; rank < threads && scratchBytes > KEPT_SCRATCH; rank++) resize_scratch(&pool->threads[rank], 0);
  return true;
}

Pool *pool_create(void) {
  Pool *pool = aligned_alloc(_Alignof(Pool), sizeof(Pool));
  if (!pool) return NULL;
  *pool = (Pool){.started = 1};
  pthread_mutex_init(&pool->mutex, NULL);
  pthread_cond_init(&pool->posted, NULL);
  pthread_cond_init(&pool->finished, NULL);
  return pool;
}

void pool_destroy(Pool *pool) {
  pool->closing = true;
  wake(pool, &pool->posted);
  for (size rank = 1; rank < pool->started; rank++) pthread_join(pool->threads[rank].thread, NULL);
  for (size rank = 0; rank < pool->started; rank++) free(pool->threads[rank].scratch);
  free(pool);
}
