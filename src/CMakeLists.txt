djist_layer(common PUBLIC Eigen3::Eigen)
target_compile_definitions(djist_common PRIVATE DJIST_VERSION="${PROJECT_VERSION}")
target_include_directories(djist_common SYSTEM PRIVATE ${DJIST_RANDOM123_INCLUDE_DIR})

djist_layer(io PUBLIC djist::common
            PRIVATE Boost::graph PkgConfig::DJIST_MATIO PkgConfig::DJIST_LIBZIP ZLIB::ZLIB)
