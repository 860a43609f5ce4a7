cmake_minimum_required(VERSION 3.18...3.31)
project(closepair LANGUAGES CXX)

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CLOSEPAIR_SANITIZE "" CACHE STRING "Sanitizers to build with, such as address,undefined")
option(CLOSEPAIR_EMULATE_AVX512 "For tests only: run the AVX-512 kernels on AVX2, through SIMDe")

find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(nanobind CONFIG REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS cpp/*.cpp cpp/bindings/*.cpp cpp/codes/*.cpp cpp/index/*.cpp
     cpp/sets/*.cpp)
nanobind_add_module(_native NOMINSIZE NB_SUPPRESS_WARNINGS ${sources} cpp/targets/portable.cpp)
target_include_directories(_native PRIVATE cpp)
if(NOT MSVC)
  # A square root is then one instruction, and a loop that compares floats can be vectorised.
  target_compile_options(_native PRIVATE -fno-math-errno -fno-trapping-math)
endif()
install(TARGETS _native LIBRARY DESTINATION closepair/engine)

# Only these files get instruction-set flags. cpp/dispatch.cpp chooses among them at run time.
function(add_kernels name msvc_flags)
  if(MSVC)
    set(flags ${msvc_flags})
  else()
    set(flags -mpopcnt -mbmi -mbmi2 ${ARGN})
  endif()
  target_sources(_native PRIVATE cpp/targets/${name}.cpp)
  set_source_files_properties(cpp/targets/${name}.cpp PROPERTIES COMPILE_OPTIONS "${flags}")
endfunction()

include(CheckCXXSourceCompiles)
check_cxx_source_compiles("
  #if !defined(__x86_64__) && !defined(_M_X64)
  #error
  #endif
  int main() {}" CLOSEPAIR_X86)
if(CLOSEPAIR_X86)
  target_compile_definitions(_native PRIVATE CLOSEPAIR_X86)
  # Loops that the compiler vectorises stay narrow: 512-bit multiplies slow some CPUs' clocks.
  set(avx512 -mavx512f -mavx512bw -mavx512dq -mavx512vl -mprefer-vector-width=256)
  set(vpopcnt -mavx512vpopcntdq)
  if(CLOSEPAIR_EMULATE_AVX512)
    target_compile_definitions(_native PRIVATE CLOSEPAIR_EMULATE_AVX512)
    # gcov counts the calls into the real header, which shows that the tests reached it. A call
    # that is inlined early would not be counted.
    set(avx512 -mavx2 -Wno-psabi -include ${CMAKE_SOURCE_DIR}/cpp/testing/emulated_avx512.h
        --coverage -fno-early-inlining -fprofile-filter-files=cpp/simd/avx512)
    set(vpopcnt "")
    target_link_options(_native PRIVATE --coverage)
  endif()
  add_kernels(avx2 /arch:AVX2 -mavx2)
  add_kernels(avx512bw /arch:AVX512 ${avx512})
  add_kernels(avx512popcnt /arch:AVX512 ${avx512} ${vpopcnt})
endif()

if(CLOSEPAIR_SANITIZE)
  set(sanitize -fsanitize=${CLOSEPAIR_SANITIZE} -fno-sanitize-recover=all)
  target_compile_options(_native PRIVATE ${sanitize} -O1 -g1)
  target_link_options(_native PRIVATE ${sanitize})
endif()
