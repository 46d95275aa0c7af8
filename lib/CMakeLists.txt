file(GLOB sources CONFIGURE_DEPENDS */*.cc)
add_library(gnuradio-berd SHARED ${sources})
target_include_directories(gnuradio-berd
    PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include> $<INSTALL_INTERFACE:include>
    PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(gnuradio-berd
    PUBLIC gnuradio::gnuradio-runtime
    PRIVATE gnuradio::gnuradio-fft gnuradio::gnuradio-filter hwy::hwy Eigen3::Eigen Threads::Threads)
target_compile_features(gnuradio-berd PUBLIC cxx_std_20)
# The kernels are laid out for fixed vectors of at most 256 bits.
target_compile_definitions(gnuradio-berd PRIVATE
    "HWY_DISABLED_TARGETS=(HWY_SSSE3|HWY_AVX3|HWY_AVX3_DL|HWY_SVE|HWY_SVE2|HWY_SVE_256|HWY_SVE2_128)")
# Samples are made finite on entry, so complex products need no recovery from NaN.
target_compile_options(gnuradio-berd PRIVATE
    -fno-math-errno $<$<CXX_COMPILER_ID:GNU>:-fcx-limited-range>)
set_target_properties(gnuradio-berd PROPERTIES
    CXX_VISIBILITY_PRESET hidden VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR})
install(TARGETS gnuradio-berd EXPORT gnuradio-berd)
