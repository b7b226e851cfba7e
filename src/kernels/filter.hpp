#pragma once

#include <cstddef>
#include <span>

namespace djist::kernels {

/// A bank of two filters: out_s[i] = sum over j of taps[2 j + s] rows[j][i], for i under `size`.
/// It adds in the order of j and fuses nothing, so every processor gives the same bits. No output
/// may overlap a row.
void filter_pair(std::span<const double* const> rows, const double* taps, std::ptrdiff_t size,
                 double* out_0, double* out_1);

}  // namespace djist::kernels
