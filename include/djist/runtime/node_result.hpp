// The name of this header in release 1.
#include "djist/engine/node_result.hpp"
