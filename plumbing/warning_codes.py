"""The one list of warning codes, and how much each matters.

A test keeps this list equal to the codes that the source uses, and to those that the manual names. Each code stands
under the first subject that uses it. A user's own driver, or an old file, may bring a code that is not listed.
"""

# fmt: off
WARNING_CODES = frozenset({
    # The file
    "unreadable_lines", "fill_values", "lengths_differ", "starts_differ", "parts_joined", "restarted", "counts_wrapped",
    "no_rate", "text_lines", "missing_rows", "untimed_rows", "coarse_time", "uneven_time", "rate_differs",
    "unit_differs", "no_calibration", "low_rate", "no_overlap",
    # The recording
    "simulated", "replayed", "cut_off", "lost_samples", "damaged_journal", "rate_changed", "device_warning",
    "repeated_samples", "filter_delay_unknown", "garbled_lines", "no_counter", "timed_by_clock", "counter_jump",
    "after_trigger", "no_static_load", "broken_loop",
    # A device test
    "noisy", "gaps", "clipping", "stuck", "mains_hum",
    # Using a calibration
    "old_calibration", "poor_calibration", "doubtful_calibration", "check_failed", "beyond_calibration",
    "not_in_calibration", "calibration_jump", "calibration_input", "simulated_calibration", "unreadable_calibration",
    "record_changed", "corrected_twice",
    # Running or checking a calibration
    "suspect_points", "curved", "hysteresis", "too_few_levels", "unsteady_point", "point_left_out", "not_calibrated",
    "point_unmoved", "unlikely_gain", "gain_changed", "column_unused", "zero_moved",
    # The set-up
    "too_high", "too_deep", "not_empty", "band_misses_waves", "filter_cuts_waves", "setting_unused",
    # A test plan
    "breaking", "near_breaking", "cross_waves", "seiche", "no_length", "no_width",
    # A campaign
    "outlier", "repeats_differ", "doubtful_baseline", "no_labels", "target_unreadable", "off_target", "depth_differs",
    "copy", "run_missing", "own_tank", "results_elsewhere", "results_replaced", "no_baseline", "empty_figure",
    # Comparing two runs
    "lag_ambiguous", "runs_unlike", "probes_apart", "probe_unmatched",
    # A reference run
    "reference_differs", "reference_lag", "doubtful_reference",
    # Active absorption
    "unstable", "small_margin", "poor_absorption", "slow_decay",
    # Making waves
    "no_limits", "no_ramp", "spectrum_cut", "spreading_cut", "spurious_waves", "beyond_theory", "field_error",
    "near_field", "resonance", "phase_locked", "current_ignored", "not_corrected", "beyond_correction",
    "correction_limited", "not_settled", "signal_changed", "signal_differs", "signal_stopped", "output_failed",
    "target_cut", "not_rehearsed", "no_probe_there", "matched_on_simulator",
    # A site
    "repeated_times", "anemometer_assumed", "no_wind", "no_directions", "no_swell", "steep_left_out", "not_confirmed",
    "not_shoaling", "shoaling_only", "land_in_the_way", "seabed_gaps", "beyond_wavemaker", "depth_unchecked",
    # A rotor
    "small_twist", "stations_differ", "few_stations", "first_polar", "beyond_polar", "no_induction", "doubtful_kt",
    "screened_simply", "blockage", "low_reynolds",
    # Directions
    "not_along_x", "array_cannot_resolve", "several_seas",
    # No waves found
    "flat_water", "too_short", "no_burst", "not_analysed",
    # A value that does not apply
    "irregular", "no_structure", "wall", "harmonics",
    # Probes
    "missing_probe", "too_few_probes", "same_position", "spacing", "uneven_depth", "near_structure", "probe_disagrees",
    "mostly_lost",
    # Faults of a probe
    "spikes", "broken_signal", "dead_probe", "level_jump", "reversed_sign", "probe_order", "drift",
    # Analysis windows
    "window_cut", "window_not_clean", "no_clean_window", "unsteady", "echo_not_excluded", "no_echo", "beach_echo",
    "not_calm",
    # Separation
    "not_separated", "poor_fit", "array_disagrees", "energy_gain", "waves_run_backwards", "energy_in_harmonics",
    "blocked", "secondary_crests",
    # Celerity
    "celerity_disagrees", "standing_wave", "no_crests", "reflection_unknown", "wavelength_unexpected",
    "wavelength_not_fixed",
    # Irregular seas
    "unresolved_band", "short_run", "no_whole_repeat",
    # Bursts
    "burst_overlap", "burst_cut_off", "bursts_differ", "echoes_assumed", "long_burst", "solitary",
    "celerity_across_obstacle",
    # Channels
    "missing_channel", "channel_unit", "channel_fault", "channel_repaired", "long_delay", "camera_start", "lost_frames",
    "saturated", "rate_too_slow",
    # Loads on a wall
    "wall_sensor", "wall_coverage",
    # Responses
    "no_incident_wave", "no_place", "still_growing", "still_ringing", "low_coherence", "opposite_sign", "no_decay",
    "dry_friction", "no_pair", "power_sign", "too_much_power",
    # A section
    "mass_differs", "impossible_body",
    # Below the surface
    "out_of_water", "absolute_pressure", "sensor_too_deep", "waves_cut", "band_cut", "current_differs", "poor_velocity",
    "waves_in_velocity", "no_inertial_range", "wrong_axes", "side_lobes", "too_few_cells",
    # Overtopping
    "catch_tank", "no_overtopping", "no_duration", "few_events", "pump_rate", "level_falls",
    # Surveys of a bed
    "survey_datum", "survey_units", "surveys_unlike", "areas_unbalanced", "survey_short", "survey_gaps", "survey_lines",
    "no_shoreline", "no_stability_formula",
})

# These only say why a value does not apply to the set-up or to the waves. Nothing is wrong.
REMARK_CODES = frozenset({"too_few_probes", "solitary", "no_structure", "wall"})
# These tell of something that was put right, or that leaves the period, the wavelength, the height, Kr and Kt alone.
MINOR_CODES = frozenset({
    "spikes", "mains_hum", "drift", "secondary_crests", "off_target", "window_cut", "setting_unused", "parts_joined",
    "restarted", "counts_wrapped", "text_lines", "echoes_assumed", "long_burst", "no_whole_repeat",
    "array_cannot_resolve", "celerity_across_obstacle", "no_static_load", "broken_loop",
})
# fmt: on
