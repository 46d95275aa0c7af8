find_package(pybind11 REQUIRED) # the one that built GNU Radio, never one from pip
include(GrPython)
set(package ${PROJECT_BINARY_DIR}/python/gnuradio/berd)
set(installed ${GR_PYTHON_DIR}/gnuradio/berd)

file(GLOB sources CONFIGURE_DEPENDS bindings/*.cc)
pybind11_add_module(_core NO_EXTRAS ${sources})
find_library(M4RI_LIBRARY m4ri REQUIRED)
find_path(M4RI_INCLUDE_DIR m4ri/m4ri.h REQUIRED)
target_link_libraries(_core PRIVATE gnuradio-berd ${M4RI_LIBRARY})
target_include_directories(_core SYSTEM PRIVATE ${M4RI_INCLUDE_DIR})
# M4RI's header defines short macros, which must not reach the other files, and this one has a hot loop.
set_source_files_properties(bindings/algebra.cc PROPERTIES
    SKIP_UNITY_BUILD_INCLUSION ON SKIP_PRECOMPILE_HEADERS ON COMPILE_OPTIONS -O2)
target_include_directories(_core PRIVATE ${PROJECT_SOURCE_DIR}/lib)
berd_compile_together(_core)
target_compile_options(_core PRIVATE -O1) # glue only, and slow to optimise
# The module finds its library by a relative path, so no prefix needs ldconfig or LD_LIBRARY_PATH.
get_filename_component(module_folder ${installed} ABSOLUTE BASE_DIR ${CMAKE_INSTALL_PREFIX})
get_filename_component(library_folder ${CMAKE_INSTALL_LIBDIR} ABSOLUTE BASE_DIR ${CMAKE_INSTALL_PREFIX})
file(RELATIVE_PATH to_library ${module_folder} ${library_folder})
set_target_properties(_core PROPERTIES
    LIBRARY_OUTPUT_DIRECTORY ${package} INSTALL_RPATH "$ORIGIN/${to_library}")

# The build tree is a working installation made of links, so edits to Python need no rebuild.
file(MAKE_DIRECTORY ${package} ${PROJECT_BINARY_DIR}/share)
# As a package of its own, it comes before any copy of gr-berd that is installed.
file(CONFIGURE OUTPUT ${package}/../__init__.py
     CONTENT "import pkgutil\n\n__path__ = pkgutil.extend_path(__path__, __name__)\n")
file(CREATE_LINK ${PROJECT_SOURCE_DIR}/gr-berd ${PROJECT_BINARY_DIR}/share/gr-berd SYMBOLIC)
file(GLOB entries CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} *)
list(REMOVE_ITEM entries bindings CMakeLists.txt __pycache__)
foreach(entry IN LISTS entries)
    file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/${entry} ${package}/${entry} SYMBOLIC)
endforeach()
function(write_launcher interpreter path)
    configure_file(${PROJECT_SOURCE_DIR}/cmake/berd.in ${path} @ONLY)
endfunction()
# The build tree's command takes the venv's Python, and so its extras, from `./run env`.
write_launcher("/usr/bin/env python3" ${PROJECT_BINARY_DIR}/bin/berd)

install(TARGETS _core DESTINATION ${installed})
install(DIRECTORY ./ DESTINATION ${installed}
        PATTERN bindings EXCLUDE PATTERN CMakeLists.txt EXCLUDE PATTERN __pycache__ EXCLUDE)
if(SKBUILD) # pip puts its own Python in the first line
    write_launcher(python installed/berd)
    install(PROGRAMS ${CMAKE_CURRENT_BINARY_DIR}/installed/berd DESTINATION ${SKBUILD_SCRIPTS_DIR})
else()
    write_launcher(${PYTHON_EXECUTABLE} installed/berd)
    install(PROGRAMS ${CMAKE_CURRENT_BINARY_DIR}/installed/berd TYPE BIN)
endif()
