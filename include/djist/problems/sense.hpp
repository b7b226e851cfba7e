#pragma once

#include "djist/problems/generator.hpp"

namespace djist {

/// How many samples of a recording are NaN.
std::int64_t count_gaps(const AnyVector& recording);

/// Measures a recording of spec.snapshots windows of spec.n samples, and keeps it as the truth.
///
/// Under MatrixKind::mask a single window may have gaps. The mask then keeps spec.m of the samples
/// that are there, or all if there are no more, and there is no truth. Throws InputError.
io::NodeData sense_node(const ProblemSpec& spec, int node, const AnyVector& recording);

}  // namespace djist
