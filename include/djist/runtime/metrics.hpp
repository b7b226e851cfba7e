// The name of this header in release 1.
#include "djist/results/metrics.hpp"
