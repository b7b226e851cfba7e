// The name of this header in release 1.
#include "djist/solvers/settings.hpp"
