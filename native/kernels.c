// The kernels for one instruction set, whose name the build gives as SET.
#include "functions.h"
#include "weights.h"

// As in protocol.ts.
enum { WEIGHTED_SUM, AVERAGE, MAXIMUM, SUM, MINIMUM, SUM_OF_SQUARES };

#define real float
#define reals floats
#define masks ints
#define NAME(stem) stem##32
#include "product.h"
#include "windows.h"
#undef real
#undef reals
#undef masks
#undef NAME

#define real double
#define reals doubles
#define masks longs
#define NAME(stem) stem##64
#include "product.h"
#include "windows.h"

#include "attention.h"
#include "chain.h"
#include "copies.h"
#include "packing.h"
#include "rows.h"
#include "winograd.h"

#define QUOTED(name) #name
#define TEXT_OF(name) QUOTED(name)
#define LISTED(name, job) name,
const InstructionSet SET = {TEXT_OF(SET), VECTOR_BYTES, PANEL_VECTORS * VECTOR_BYTES, {KERNELS(LISTED)}};
