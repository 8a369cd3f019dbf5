# The CPU engine's own tests. Python only finds OpenMM here: the program runs without it.
cmake_minimum_required(VERSION 3.21)
project(EngineTests LANGUAGES CXX)

set(plugin "${CMAKE_CURRENT_SOURCE_DIR}/../../openmm_galaforces/plugin")
if(PROJECT_IS_TOP_LEVEL)
  add_subdirectory("${plugin}" plugin EXCLUDE_FROM_ALL)
  target_compile_options(OpenMMGala PRIVATE -O0)  # little of it runs here
  if(TARGET adapter)
    target_compile_options(adapter PRIVATE -O0)
  endif()
endif()
find_path(DOCTEST_HEADERS doctest/doctest.h NO_CACHE REQUIRED)

set(CMAKE_CXX_STANDARD 17)
add_compile_options(-Wall -Wextra $<$<BOOL:${GALA_WERROR}>:-Werror>)
get_directory_property(headers DIRECTORY "${plugin}" INCLUDE_DIRECTORIES)
include_directories(SYSTEM ${headers} "${DOCTEST_HEADERS}")

file(GLOB tests CONFIGURE_DEPENDS Test*.cpp)
set_source_files_properties(${tests} Main.cpp PROPERTIES COMPILE_OPTIONS -O1)  # compiling takes longer than running
add_executable(engine_tests Main.cpp ${tests} "${plugin}/platforms/cpu/adapter/KnownOptions.cpp")
target_link_libraries(engine_tests PRIVATE engine)
gala_vector_sources(engine_tests Probes.cpp)
if(NOT PROJECT_IS_TOP_LEVEL)  # but part of the plugin's build, which spares compiling the engine twice
  set_target_properties(engine_tests PROPERTIES INSTALL_RPATH "$ORIGIN;$ORIGIN/plugins")
  install(TARGETS engine_tests RUNTIME DESTINATION "${GALA_DESTINATION}")
endif()
