#pragma once

#include <span>

#include "engine/event_endpoint.hpp"
#include "network/mpi_links.hpp"

// The three sources of Events. Each runs endpoints that are open, until all have ended.

namespace djist {

/// One node on a real rank, by the wall clock. Returns the time that the rank itself was stopped.
double run_on_rank(EventEndpoint& node, MpiLinks& links, const Timing& timing,
                   Supervisor& supervisor);

/// All nodes, by a simulated clock. A turn takes 0.5 to 1.5 times Timing::turn_seconds, and a frame
/// a tenth of it. The same seed gives the same run.
void simulate(std::span<EventEndpoint* const> nodes, const Timing& timing, std::uint64_t seed,
              Supervisor& supervisor);

/// All nodes, each by the events that an earlier run recorded. Throws InputError if these are of
/// another problem or other options.
void replay(std::span<EventEndpoint* const> nodes, const std::vector<std::vector<Event>>& orders);

}  // namespace djist
