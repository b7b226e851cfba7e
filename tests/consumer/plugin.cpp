// The same algorithm, for `djist run --plugin` and `djist.load_plugin`.

#include "shared_peaks.hpp"

DJIST_PLUGIN(djist::describe_algorithm<SharedPeaks>("shared-peaks", "each node's best column",
                                                    {{.name = "gain", .help = "It is not used"}}))
