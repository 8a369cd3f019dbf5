find_package(Threads REQUIRED)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)

# All but the adapter, so that the C++ tests can run it without a Context.
file(GLOB sources CONFIGURE_DEPENDS core/*.cpp constraints/*.cpp engine/*.cpp expression/*.cpp bonded/*.cpp search/*.cpp pairs/*.cpp step/*.cpp survey/*.cpp)
add_library(engine STATIC loops/Choice.cpp ${sources})
gala_precompile(engine)
target_include_directories(engine PUBLIC .)
target_link_libraries(engine PUBLIC OpenMMGala "${OPENMM}" Threads::Threads)

file(GLOB sources CONFIGURE_DEPENDS adapter/*.cpp)
add_library(adapter OBJECT ${sources})
gala_precompile(adapter)
target_link_libraries(adapter PUBLIC engine)

function(gala_instruction_set target sources namespace lanes)
  string(TOLOWER ${namespace} name)
  set(objects ${target}_${name})
  add_library(${objects} OBJECT ${sources})
  target_include_directories(${objects} PRIVATE $<TARGET_PROPERTY:${target},INCLUDE_DIRECTORIES>)
  target_compile_definitions(${objects} PRIVATE GALA_SIMD=${namespace} GALA_SIMD_NAME="${name}" GALA_LANES=${lanes})
  target_compile_options(${objects} PRIVATE -ffp-contract=fast ${ARGN})
  # GCC interleaves independent chains of arithmetic only if asked to.
  target_compile_options(${objects} PRIVATE "$<$<CXX_COMPILER_ID:GNU>:-fschedule-insns;-fsched-pressure>")
  target_sources(${target} PRIVATE $<TARGET_OBJECTS:${objects}>)
endfunction()

# Adds the sources to the target once for each instruction set.
function(gala_vector_sources target)
  gala_instruction_set(${target} "${ARGN}" Portable 4)
  if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
    gala_instruction_set(${target} "${ARGN}" Avx2 8 -mavx2 -mfma)
    gala_instruction_set(${target} "${ARGN}" Avx512 16 -mavx512f -mavx512dq -mavx512vl -mfma)
  elseif(CMAKE_SYSTEM_PROCESSOR MATCHES "aarch64|arm64")
    gala_instruction_set(${target} "${ARGN}" Neon 4 -DGALA_NEON)
  endif()
endfunction()

file(GLOB sources CONFIGURE_DEPENDS loops/*Loops.cpp pairloops/*.cpp)
gala_vector_sources(engine loops/Interpreter.cpp ${sources})
