// The name of this header in release 1.
#include "djist/problems/graph_spec.hpp"
