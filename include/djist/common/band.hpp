#pragma once

namespace djist {

/// Where a radio's samples lie in frequency and time. Frequencies are in hertz.
struct Band {
  /// 0 if the band is not known.
  double sample_rate = 0;
  double centre_frequency = 0;
  /// Of the first sample, from the start of the recording.
  double start_seconds = 0;
};

}  // namespace djist
