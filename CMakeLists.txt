cmake_minimum_required(VERSION 3.18)
project(pearl_lattice LANGUAGES CXX)

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(nanobind CONFIG REQUIRED)

option(PEARL_SANITIZE "Build with AddressSanitizer, UndefinedBehaviorSanitizer and checked containers" OFF)
if(PEARL_SANITIZE)
  add_compile_options(-fsanitize=address,undefined -fno-sanitize-recover=all -D_GLIBCXX_ASSERTIONS -O0 -g1)
  add_link_options(-fsanitize=address,undefined)
endif()

# With source paths made relative, a build from an sdist or a clone finds what the checkout's build cached.
find_program(CCACHE ccache)
if(CCACHE)
  set(CMAKE_CXX_COMPILER_LAUNCHER ${CMAKE_COMMAND} -E env CCACHE_BASEDIR=${CMAKE_SOURCE_DIR}/pearl_lattice ${CCACHE})
endif()

# The folder pearl_lattice/PACKAGE/kernel/NAME becomes the module pearl_lattice.PACKAGE._NAME.
file(GLOB_RECURSE bindings CONFIGURE_DEPENDS pearl_lattice/bindings.cpp)
foreach(binding ${bindings})
  get_filename_component(folder ${binding} DIRECTORY)
  file(RELATIVE_PATH relative ${CMAKE_SOURCE_DIR} ${folder})
  string(REGEX MATCH "^(.*)/kernel/(.*)$" matched ${relative})
  set(package ${CMAKE_MATCH_1})
  set(name _${CMAKE_MATCH_2})
  string(MAKE_C_IDENTIFIER ${relative} module)  # two packages may each have a kernel of one name
  file(GLOB sources CONFIGURE_DEPENDS ${folder}/*.cpp)
  nanobind_add_module(${module} NOMINSIZE ${sources})
  set_target_properties(${module} PROPERTIES OUTPUT_NAME ${name} LIBRARY_OUTPUT_DIRECTORY ${package})
  target_include_directories(${module} PRIVATE ${CMAKE_SOURCE_DIR}/pearl_lattice)
  # Fused multiply-adds round differently, and models must rebuild byte for byte on any processor.
  target_compile_options(${module} PRIVATE $<$<CXX_COMPILER_ID:GNU,Clang,AppleClang>:-ffp-contract=off>)
  install(TARGETS ${module} LIBRARY DESTINATION ${package})
endforeach()

install(FILES protos/pearl_lattice/v1/pearl.proto DESTINATION pearl_lattice/v1)
