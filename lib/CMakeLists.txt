# SPDX-License-Identifier: GPL-3.0-or-later
file(GLOB dsp_sources CONFIGURE_DEPENDS dsp/*/*.cc)
file(GLOB simd_sources CONFIGURE_DEPENDS dsp/simd/*.cc)
file(GLOB block_sources CONFIGURE_DEPENDS blocks/*.cc)
list(REMOVE_ITEM dsp_sources ${simd_sources})

add_library(poltrack-dsp OBJECT ${dsp_sources})
add_library(poltrack-simd OBJECT ${simd_sources}) # Highway compiles each once for each instruction set.
add_library(gnuradio-poltrack SHARED ${block_sources})

# Built are plain C++, AVX2, AVX-512 and NEON. SVE vectors cannot be members of a struct.
target_compile_definitions(poltrack-simd PRIVATE
    "HWY_DISABLED_TARGETS=(~(HWY_SCALAR|HWY_EMU128|HWY_AVX2|HWY_AVX3|HWY_NEON))")
if(POLTRACK_SANITIZE AND CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64")
    # Such a build runs only where it is made, and only the best instruction set there.
    target_compile_definitions(poltrack-simd PRIVATE HWY_COMPILE_ONLY_STATIC)
    target_compile_options(poltrack-simd PRIVATE -march=native)
    set_target_properties(poltrack-simd PROPERTIES UNITY_BUILD ${POLTRACK_UNITY})
else()
    target_compile_definitions(poltrack-simd PRIVATE HWY_COMPILE_ALL_ATTAINABLE)
endif()
# Highway's NEON target asks for this extension, though no kernel uses its instructions.
if(CMAKE_SYSTEM_PROCESSOR MATCHES "aarch64|arm64")
    target_compile_options(poltrack-simd PRIVATE -march=armv8-a+crypto)
endif()
# On inlined temporaries these checks make the build three to five times as long.
if(POLTRACK_SANITIZE)
    foreach(target poltrack-dsp poltrack-simd)
        target_compile_options(${target} PRIVATE
            -fno-sanitize-address-use-after-scope -fno-sanitize=null,alignment,object-size,pointer-overflow,vptr)
    endforeach()
    target_compile_options(gnuradio-poltrack PRIVATE ${seldom_run})
endif()
set(stock_kernels gnuradio::gnuradio-blocks gnuradio::gnuradio-fft gnuradio::gnuradio-filter)
target_link_libraries(poltrack-simd PRIVATE hwy::hwy Volk::volk)
target_include_directories(poltrack-dsp SYSTEM PRIVATE ${FFTW_INCLUDE_DIR})
target_include_directories(poltrack-dsp PRIVATE ${PROJECT_SOURCE_DIR}/include)
target_link_libraries(poltrack-dsp PRIVATE Eigen3::Eigen ${stock_kernels})

# Without contraction, a symbol rounds alike in a loop's body and in its tail. MSVC has none by default.
if(NOT MSVC)
    include(CheckCXXCompilerFlag)
    check_cxx_compiler_flag(-fcx-limited-range HAS_LIMITED_RANGE) # Clang has it from version 18.
    set(arithmetic -ffp-contract=off -fno-math-errno $<$<BOOL:${HAS_LIMITED_RANGE}>:-fcx-limited-range>)
endif()
foreach(target poltrack-dsp poltrack-simd gnuradio-poltrack)
    target_include_directories(${target} PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
    target_compile_options(${target} PRIVATE
        ${arithmetic} $<$<CXX_COMPILER_ID:GNU>:-fno-semantic-interposition -Wno-psabi>)
endforeach()

target_include_directories(gnuradio-poltrack PUBLIC
    $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
    $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_compile_features(gnuradio-poltrack PUBLIC cxx_std_17)
target_link_libraries(gnuradio-poltrack
    PUBLIC gnuradio::gnuradio-runtime gnuradio::gnuradio-digital
    PRIVATE poltrack-dsp poltrack-simd hwy::hwy ${FFTW_LIBRARY} ${stock_kernels})
set_target_properties(gnuradio-poltrack PROPERTIES
    VERSION ${PROJECT_VERSION}
    SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})
set_target_properties(gnuradio-poltrack poltrack-dsp PROPERTIES UNITY_BUILD ${POLTRACK_UNITY})

install(TARGETS gnuradio-poltrack EXPORT gnuradio-poltrack)
