// The name of this header in release 1.
#include "djist/operators/sensing.hpp"
