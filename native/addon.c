// The bridge to Node. It checks nothing of a job: src/runtime/kernels/native/ is its only caller, and does the planning.
#define NAPI_VERSION 8
#include <node_api.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>
#include "pool.h"
#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/asan_interface.h>
#else
#define ASAN_POISON_MEMORY_REGION(start, bytes) ((void)(start), (void)(bytes))
#endif

enum { MOST_ARGUMENTS = 32, LINE_BYTES = 64, HUGE_PAGE_BYTES = 2 << 20 };

// A call as JavaScript lays it out. The job's numbers are in place, and its pointers come as further arguments.
typedef struct {
  size set, kernel, units, tasks, threads, scratchBytes;
  void *job[];
} Call;

extern const InstructionSet avx512, avx2, neon;

// Those that this processor has, the best first.
static size usable_sets(const InstructionSet **sets) {
  size count = 0;
#ifdef __x86_64__
  if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512dq") &&
      __builtin_cpu_supports("avx512vl"))
    sets[count++] = &avx512;
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) sets[count++] = &avx2;
#else
  sets[count++] = &neon;
#endif
  return count;
}

// Null for anything but a typed array.
static char *cells_of(napi_env env, napi_value value, size_t *length) {
  void *cells = NULL;
  return napi_get_typedarray_info(env, value, NULL, length, &cells, NULL, NULL) == napi_ok ? cells : NULL;
}

static napi_value number(napi_env env, size value) {
  napi_value result = NULL;
  napi_create_int64(env, value, &result);
  return result;
}

static napi_value text(napi_env env, const char *value) {
  napi_value result = NULL;
  napi_create_string_utf8(env, value, NAPI_AUTO_LENGTH, &result);
  return result;
}

// run(call, ...arrays) gives 1, or 0 for lack of memory.
static napi_value run(napi_env env, napi_callback_info info) {
  napi_value arguments[MOST_ARGUMENTS];
  size_t count = MOST_ARGUMENTS;
  void *pool;
  napi_get_cb_info(env, info, &count, arguments, NULL, &pool);
  Call *call = (Call *)cells_of(env, arguments[0], NULL);
  for (size_t i = 1; i < count; i++) call->job[i - 1] = cells_of(env, arguments[i], NULL);
  const InstructionSet *sets[2];
  usable_sets(sets);
  Kernel *kernel = sets[call->set]->kernels[call->kernel];
  return number(env, pool_run(pool, kernel, call->job, call->units, call->tasks, call->threads, call->scratchBytes));
}

static char *only_bytes(napi_env env, napi_callback_info info, size_t *length) {
  napi_value argument;
  size_t count = 1;
  napi_get_cb_info(env, info, &count, &argument, NULL, NULL);
  return cells_of(env, argument, length);
}

static void advise(char *start, size_t length, uintptr_t page, int advice) {
  uintptr_t first = ((uintptr_t)start + page - 1) / page * page, end = ((uintptr_t)start + length) / page * page;
  if (first < end) madvise((void *)first, end - first, advice);
}

// prepare(bytes) gives the offset of the first cache line in new bytes, which are a line more than will be used.
static napi_value prepare(napi_env env, napi_callback_info info) {
  size_t length = 0;
  char *start = only_bytes(env, info, &length);
  size offset = -(uintptr_t)start % LINE_BYTES;
  ASAN_POISON_MEMORY_REGION(start, offset);
  ASAN_POISON_MEMORY_REGION(start + offset + length - LINE_BYTES, LINE_BYTES - offset);
#ifdef MADV_HUGEPAGE
  advise(start, length, HUGE_PAGE_BYTES, MADV_HUGEPAGE);
#endif
  return number(env, offset);
}

// discard(bytes) gives their pages back to the system at once, where the garbage collector would take its time.
static napi_value discard(napi_env env, napi_callback_info info) {
  size_t length = 0;
  char *start = only_bytes(env, info, &length);
  advise(start, length, sysconf(_SC_PAGESIZE), MADV_DONTNEED);
  return NULL;
}

static void finalize(napi_env env, void *pool, void *hint) {
  (void)env, (void)hint;
  pool_destroy(pool);
}

static napi_value object_in(napi_env env, napi_value parent, const char *name) {
  napi_value object = NULL;
  napi_create_object(env, &object);
  napi_set_named_property(env, parent, name, object);
  return object;
}

NAPI_MODULE_INIT() {
  Pool *pool = pool_create();
  if (!pool) {
    napi_throw_error(env, NULL, "no memory for the kernels' threads");
    return NULL;
  }
  napi_set_instance_data(env, pool, finalize, NULL);
  const napi_property_descriptor functions[] = {
    {.utf8name = "run", .method = run, .data = pool},
    {.utf8name = "prepare", .method = prepare},
    {.utf8name = "discard", .method = discard},
  };
  napi_define_properties(env, exports, sizeof functions / sizeof *functions, functions);

  napi_value jobs = object_in(env, exports, "jobs"), described = object_in(env, exports, "sets");
#define DESCRIBE(name, job) napi_set_named_property(env, jobs, #name, text(env, job##Fields));
  KERNELS(DESCRIBE)
  const InstructionSet *sets[2];
  for (size i = 0, count = usable_sets(sets); i < count; i++) {
    napi_value set = object_in(env, described, sets[i]->name);
    napi_set_named_property(env, set, "vectorBytes", number(env, sets[i]->vectorBytes));
    napi_set_named_property(env, set, "panelBytes", number(env, sets[i]->panelBytes));
  }
  return exports;
}
