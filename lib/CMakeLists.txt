# SPDX-License-Identifier: GPL-3.0-or-later
add_library(poltrack-dsp OBJECT
    dsp/core/jones.cc
    dsp/estimate/band_edges.cc
    dsp/estimate/data_stretch.cc
    dsp/estimate/format_check.cc
    dsp/estimate/iq_moments.cc
    dsp/estimate/least_squares.cc
    dsp/estimate/local_mean.cc
    dsp/estimate/skew.cc
    dsp/estimate/spectrum.cc
    dsp/estimate/symbol_density.cc
    dsp/estimate/noise_curve.cc
    dsp/estimate/noise_estimator.cc
    dsp/estimate/offset_search.cc
    dsp/estimate/pattern_period.cc
    dsp/estimate/polarization_alignment.cc
    dsp/framing/frame_finder.cc
    dsp/framing/frame_format.cc
    dsp/link/blind_statistics.cc
    dsp/link/error_counter.cc
    dsp/link/error_statistics.cc
    dsp/link/experiment.cc
    dsp/link/fibre.cc
    dsp/link/information_meter.cc
    dsp/link/probe.cc
    dsp/link/symbol_histogram.cc
    dsp/modem/point_set_2d.cc
    dsp/modem/coder.cc
    dsp/modem/constellation.cc
    dsp/modem/formats.cc
    dsp/modem/modulus.cc
    dsp/modem/slicer.cc
    dsp/modem/soft_bits.cc
    dsp/modem/soft_slicer.cc
    dsp/modem/stokes.cc
    dsp/modem/symbol_source.cc
    dsp/tracking/agc.cc
    dsp/tracking/auto_loop.cc
    dsp/tracking/blind_search.cc
    dsp/tracking/bps_loop.cc
    dsp/tracking/cma_loop.cc
    dsp/tracking/coherent_control.cc
    dsp/tracking/gain_tuner.cc
    dsp/tracking/kabsch_loop.cc
    dsp/tracking/lock_control.cc
    dsp/tracking/lock_detector.cc
    dsp/tracking/polarization_control.cc
    dsp/tracking/real4d_loop.cc
    dsp/tracking/real_rotation.cc
    dsp/tracking/smoother.cc
    dsp/tracking/step_rule.cc
    dsp/tracking/stokes_loop.cc
    dsp/tracking/supervisor.cc
    dsp/waveform/acquisition.cc
    dsp/waveform/blind_start.cc
    dsp/waveform/butterfly.cc
    dsp/waveform/butterfly_taps.cc
    dsp/waveform/carrier_path.cc
    dsp/waveform/carrier_tracker.cc
    dsp/waveform/clock_recovery.cc
    dsp/waveform/deskew.cc
    dsp/waveform/dispersion.cc
    dsp/waveform/equalizer_fit.cc
    dsp/waveform/filter_design.cc
    dsp/waveform/fixed_filter.cc
    dsp/waveform/frequency_corrector.cc
    dsp/waveform/front_end.cc
    dsp/waveform/front_end_model.cc
    dsp/waveform/front_end_search.cc
    dsp/waveform/image_canceller.cc
    dsp/waveform/interpolator.cc
    dsp/waveform/iq_corrector.cc
    dsp/waveform/iq_impairment.cc
    dsp/waveform/link_measurements.cc
    dsp/waveform/lock_monitor.cc
    dsp/waveform/matched_filter.cc
    dsp/waveform/pulse_shaper.cc
    dsp/waveform/receiver.cc
    dsp/waveform/receiver_chain.cc
    dsp/waveform/receiver_design.cc
    dsp/waveform/sampler.cc
    dsp/waveform/sop_feedback.cc
    dsp/waveform/spectral_filter.cc
    dsp/waveform/stream_stage.cc
    dsp/waveform/tap_regression.cc
    dsp/waveform/tracking_equalizer.cc)

# Highway compiles each of these once for each instruction set.
add_library(poltrack-simd OBJECT
    dsp/simd/array_kernels.cc
    dsp/simd/density_kernels.cc
    dsp/simd/dispatch.cc
    dsp/simd/fibre_kernels.cc
    dsp/simd/filter_kernels.cc
    dsp/simd/lock_kernels.cc
    dsp/simd/search_kernels.cc
    dsp/simd/smoothing_kernels.cc
    dsp/simd/soft_kernels.cc
    dsp/simd/tracking_kernels.cc)

add_library(gnuradio-poltrack SHARED
    blocks/auto_tracker_impl.cc
    blocks/bps_impl.cc
    blocks/channel_impl.cc
    blocks/cma_impl.cc
    blocks/deframer_impl.cc
    blocks/demapper_impl.cc
    blocks/dual_shell.cc
    blocks/framer_impl.cc
    blocks/gap_detector.cc
    blocks/kabsch_impl.cc
    blocks/mapper_impl.cc
    blocks/messages.cc
    blocks/modulation.cc
    blocks/receiver_impl.cc
    blocks/ser_probe_impl.cc
    blocks/soft_demapper_impl.cc
    blocks/stage_shell.cc
    blocks/stages_impl.cc
    blocks/stepped_trackers_impl.cc
    blocks/tracking_shell.cc
    blocks/transmitter_impl.cc)

# Built are plain C++, AVX2, AVX-512 and NEON. SVE vectors cannot be members of a struct.
target_compile_definitions(poltrack-simd PRIVATE
    HWY_COMPILE_ALL_ATTAINABLE
    "HWY_DISABLED_TARGETS=(~(HWY_SCALAR|HWY_EMU128|HWY_AVX2|HWY_AVX3|HWY_NEON))")
# Highway's NEON target asks for this extension, though no kernel uses its instructions.
if(CMAKE_SYSTEM_PROCESSOR MATCHES "aarch64|arm64")
    target_compile_options(poltrack-simd PRIVATE -march=armv8-a+crypto)
endif()
# On the kernels' inlined temporaries these checks make the build five times as long.
if(POLTRACK_SANITIZE)
    target_compile_options(poltrack-simd PRIVATE
        -fno-sanitize-address-use-after-scope -fno-sanitize=null,alignment,object-size,pointer-overflow)
endif()
set(stock_kernels gnuradio::gnuradio-blocks gnuradio::gnuradio-fft gnuradio::gnuradio-filter)
target_link_libraries(poltrack-simd PRIVATE hwy::hwy Volk::volk)
target_link_libraries(poltrack-dsp PRIVATE Eigen3::Eigen ${stock_kernels})

foreach(target poltrack-dsp poltrack-simd gnuradio-poltrack)
    target_include_directories(${target} PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
    # Without contraction, a symbol rounds alike in a loop's body and in its tail.
    target_compile_options(${target} PRIVATE
        -ffp-contract=off -fno-math-errno
        $<$<CXX_COMPILER_ID:GNU>:-fcx-limited-range -fno-semantic-interposition -Wno-psabi>)
endforeach()

target_include_directories(gnuradio-poltrack PUBLIC
    $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
    $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_compile_features(gnuradio-poltrack PUBLIC cxx_std_17)
target_link_libraries(gnuradio-poltrack
    PUBLIC gnuradio::gnuradio-runtime gnuradio::gnuradio-digital
    PRIVATE poltrack-dsp poltrack-simd hwy::hwy ${stock_kernels})
set_target_properties(gnuradio-poltrack PROPERTIES
    VERSION ${PROJECT_VERSION}
    SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})
set_target_properties(gnuradio-poltrack poltrack-dsp PROPERTIES UNITY_BUILD ${POLTRACK_UNITY})

install(TARGETS gnuradio-poltrack EXPORT gnuradio-poltrack)
