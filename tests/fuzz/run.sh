#!/usr/bin/env bash
# Builds each tests/fuzz/NAME_fuzz.cpp with libFuzzer, ASan and UBSan, and runs it.
#
#   tests/fuzz/run.sh [SECONDS_EACH [NAME...]]
#
# It needs Clang, with its sanitizers' runtime.
# Programs, corpora, logs and any input that fails are kept in build-fuzz/.
set -euo pipefail
shopt -s nullglob
cd "$(dirname "$0")/../.."

seconds=${1:-60}
names=("${@:2}")
if ((${#names[@]} == 0)); then
  for target in tests/fuzz/*_fuzz.cpp; do names+=("$(basename "$target" _fuzz.cpp)"); done
fi

out=build-fuzz
mkdir -p "$out"
read -ra includes <<<"$(pkg-config --cflags eigen3 libzip)"
read -ra libraries <<<"$(pkg-config --libs libzip zlib) -lboost_graph"
compile=("${CXX:-clang++}" -std=c++20 -O1 -gline-tables-only -Iinclude -Isrc "${includes[@]}"
  '-DDJIST_VERSION="fuzz"' -DFUZZING_BUILD_MODE_UNSAFE_FOR_PRODUCTION -D_GLIBCXX_ASSERTIONS
  -DDJIST_HAS_LIBZIP=1 -DDJIST_HAS_MATIO=0 -DDJIST_HAS_HDF5=0 -DDJIST_HAS_SNDFILE=0
  "-fsanitize=fuzzer,address,undefined" -fno-sanitize-recover=all)

# As one file, the parsers compile several times faster.
sources=(src/common/*.cpp src/io/{,*/}*.cpp src/network/codec.cpp)
printf '#include "../%s"\n' "${sources[@]}" >"$out/parsers.cpp"
if [[ ! -e $out/parsers.o || -n $(find src include -newer "$out/parsers.o" -print -quit) ]]; then
  "${compile[@]}" -c "$out/parsers.cpp" -o "$out/parsers.o"
fi
/usr/bin/python3 tests/fuzz/make_seeds.py "$out/corpus"

status=0
for name in "${names[@]}"; do
  "${compile[@]}" "tests/fuzz/${name}_fuzz.cpp" "$out/parsers.o" "${libraries[@]}" -o "$out/$name"
  mkdir -p "$out/corpus/$name"
  if "$out/$name" "$out/corpus/$name" -max_total_time="$seconds" -max_len=4096 -timeout=20 \
    -malloc_limit_mb=256 -artifact_prefix="$out/$name-" >"$out/$name.log" 2>&1; then
    echo "$name: $(tail -n 1 "$out/$name.log")"
  else
    echo "$name: FAILED, see $out/$name.log"
    status=1
  fi
done
exit "$status"
