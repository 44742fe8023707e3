/* The core's front filter on its own, for ecgpatch.core.front_filter. */
#include "beats/filter.h"
