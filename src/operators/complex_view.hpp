#pragma once

#include "djist/operators/sensing.hpp"

// Complex matrices that are stored as real ones of the same shape, and so take no more memory than
// the real A that they come from.

namespace djist {

/// The real matrix `parts` itself, for complex vectors; or, if `paired`, a matrix whose column
/// n - k is the conjugate of its column k, as a real one's spectrum is. For k up to n / 2, `parts`
/// then has that column's real part in place k and, unless it is its own conjugate, its imaginary
/// part in place n - k.
std::unique_ptr<Sensing<Complex>> complex_view(std::unique_ptr<Sensing<double>> parts, bool paired);

}  // namespace djist
