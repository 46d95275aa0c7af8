# The compiler's settings, for the library and for its copy under sanitizers.
add_library(settings INTERFACE)
target_include_directories(settings INTERFACE ${PROJECT_SOURCE_DIR}/include ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(settings INTERFACE
    gnuradio::gnuradio-runtime gnuradio::gnuradio-fec gnuradio::gnuradio-fft PkgConfig::fftw3f
    hwy::hwy Eigen3::Eigen Threads::Threads)
# The kernels are laid out for fixed vectors of at most 256 bits. Each Highway release adds other targets.
target_compile_definitions(settings INTERFACE
    "HWY_DISABLED_TARGETS=(~(HWY_AVX2|HWY_SSE4|HWY_NEON|HWY_EMU128|HWY_SCALAR))")
# Samples are made finite on entry, so complex products need no recovery from NaN.
target_compile_options(settings INTERFACE -fno-math-errno $<$<CXX_COMPILER_ID:GNU>:-fcx-limited-range>)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)

file(GLOB core CONFIGURE_DEPENDS */*.cc)
file(GLOB blocks CONFIGURE_DEPENDS blocks/*.cc)
list(FILTER core EXCLUDE REGEX "/lib/blocks/[^/]*$")
add_library(blocks OBJECT ${blocks})
target_link_libraries(blocks PRIVATE settings)
berd_compile_together(blocks)

add_library(gnuradio-berd SHARED ${core} $<TARGET_OBJECTS:blocks>)
target_include_directories(gnuradio-berd INTERFACE
    $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include> $<INSTALL_INTERFACE:include>)
target_link_libraries(gnuradio-berd PUBLIC gnuradio::gnuradio-runtime PRIVATE $<BUILD_INTERFACE:settings>)
target_compile_features(gnuradio-berd PUBLIC cxx_std_20)
berd_precompile(gnuradio-berd)
if(NOT SKBUILD) # a wheel cannot hold links
    set_target_properties(gnuradio-berd PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR})
endif()
install(TARGETS gnuradio-berd EXPORT gnuradio-berd)

# It has the library's name, so LD_LIBRARY_PATH puts it in the library's place.
add_library(sanitized SHARED EXCLUDE_FROM_ALL ${core} $<TARGET_OBJECTS:blocks>)
target_link_libraries(sanitized PRIVATE settings)
berd_precompile(sanitized)
target_compile_options(sanitized PRIVATE
    -O1 -g1 -w -fsanitize=${BERD_SANITIZE} -fno-sanitize-recover=all -D_GLIBCXX_ASSERTIONS
    # These test every use of a pointer, and make it four times slower to compile. ASan finds nearly
    # all that they would, and Eigen loads a complex float as a double on purpose.
    -fno-sanitize=null,alignment,pointer-overflow,object-size,vptr)
target_link_options(sanitized PRIVATE -fsanitize=${BERD_SANITIZE})
set_target_properties(sanitized PROPERTIES OUTPUT_NAME gnuradio-berd SOVERSION ${PROJECT_VERSION_MAJOR}
    LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/sanitized)
