cmake_minimum_required(VERSION 3.18...3.31)
project(closepair LANGUAGES CXX)

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)

find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(nanobind CONFIG REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS cpp/*.cpp cpp/bindings/*.cpp cpp/codes/*.cpp)
nanobind_add_module(_native NOMINSIZE ${sources})
target_include_directories(_native PRIVATE cpp)
install(TARGETS _native LIBRARY DESTINATION closepair/engine)
