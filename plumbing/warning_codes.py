"""The one table of warning codes, with the cause and the remedy of each, and how much it matters.

The manual's page of warnings is written from this table, and a test keeps it equal to the codes that the source uses.
Its words hold for every use of a code, while a Notice's own message has the names and the numbers of one case. Each
code stands under the first subject that uses it. A user's own driver, or an old file, may bring a code that is
not listed.
"""

from typing import Literal, NamedTuple


class Explanation(NamedTuple):
    """What a code means, and what the user can do.

    A `minor` warning tells of something that was put right, or that leaves the period, the wavelength, the height, Kr
    and Kt alone. A `remark` only says why a value does not apply to the set-up or to the waves. Nothing is wrong.
    """

    cause: str
    remedy: str
    weight: Literal["warning", "minor", "remark"] = "warning"


CODES_BY_SUBJECT = {
    "The file": {
        "unreadable_lines": Explanation(
            "Some lines of the file are damaged. What cannot be read counts as missing.",
            "Look at the lines that the message names. If there are many, copy or export the file again.",
        ),
        "fill_values": Explanation(
            "A number such as -9999 is taken to mark a missing sample or a dry gauge.",
            "Check that it is not a true reading. You can list your logger's marks as `missing` under `[record]`.",
        ),
        "lengths_differ": Explanation(
            "The channels or the files of one run have different lengths. They are taken to start together.",
            "Check that they did start together. If they did not, export them again with their times.",
        ),
        "starts_differ": Explanation(
            "The channels may not have started together, or the file has time columns that disagree.",
            "Give all files the same kind of time, and put each time column directly before its channels.",
        ),
        "parts_joined": Explanation(
            "Several files have the same columns and follow one another in time, so they are read as one run.",
            "If they are separate runs, analyse them one at a time.",
            weight="minor",
        ),
        "restarted": Explanation(
            "The time in the file goes back, as after a restart. Where times overlap, the later rows are used.",
            "If the file holds two runs, split it into two files.",
            weight="minor",
        ),
        "counts_wrapped": Explanation(
            "A converter's counts were written as the wrong type of integer, so they wrap round. They are put right.",
            "Check the trace, and correct the type in the logger's program.",
            weight="minor",
        ),
        "no_rate": Explanation(
            "The times of the samples are not known, because the file gives neither times nor a rate.",
            "Give `--rate`, or the `rate` in the tank file.",
        ),
        "text_lines": Explanation(
            "Text among the samples was skipped, or cells far below a worksheet's table were left out.",
            "Check that the lines that the message names hold no samples.",
            weight="minor",
        ),
        "missing_rows": Explanation(
            "The times show that rows are missing. The later samples keep their true times.",
            "Check the logger and its cable. If the gap is long, choose a window that avoids it.",
        ),
        "untimed_rows": Explanation(
            "Rows before the first sample or after the last one have no time that fits, and are left out.",
            "Check that they are not samples. If they are, correct their times.",
        ),
        "coarse_time": Explanation(
            "The times have so few digits that the sampling rate is uncertain.",
            "Give `--rate`, or `rate` under `[record]`.",
        ),
        "uneven_time": Explanation(
            "The rows are not evenly spaced in time. The message says whether they were interpolated or read as "
            "evenly spaced.",
            "Check the time column. If you can, record or export at a fixed rate.",
        ),
        "rate_differs": Explanation(
            "The stated sampling rate differs from the file's times, or from the computer's clock.",
            "Correct whichever is wrong. `wavetank devices --test` measures a device's true rate.",
        ),
        "unit_differs": Explanation(
            "The tank file and the record give different units for a sensor. The message says which is used.",
            "Correct the unit that is wrong.",
        ),
        "no_calibration": Explanation(
            "A sensor has a raw signal but no calibration or gain. A probe then gives times but no heights.",
            "Give `--calibration`, or a `gain` in the tank file. You can also calibrate after the run.",
        ),
        "low_rate": Explanation(
            "There are too few samples in each wave, so crests come out low and short waves are lost.",
            "Record at a higher rate, or write a numerical model's output more often.",
        ),
        "no_overlap": Explanation(
            "Two channels do not cover the same time, or two surveys do not cover the same stretch.",
            "Check that they are of one test, and that their times or their x count from the same origin.",
        ),
    },
    "The recording": {
        "simulated": Explanation(
            "The waves were computed by the simulated flume, and not measured in a tank.",
            "Do not report the values as measurements. To record real waves, choose your device's `driver`.",
        ),
        "replayed": Explanation(
            "The run is a replay of another record.",
            "Do not count it as a new measurement.",
        ),
        "cut_off": Explanation(
            "The recording or the file ends before it should. The samples up to that point are valid.",
            "Copy the file again if the copy is incomplete. Otherwise, repeat the run if it is too short.",
        ),
        "lost_samples": Explanation(
            "Some samples never reached the computer. The later samples keep their true times.",
            "Check the cable, or lower the rate.",
        ),
        "damaged_journal": Explanation(
            "A part of the run's journal could not be read. Any samples in that part are a gap.",
            "Check the disk. Repeat the run if the gap is among the waves that you need.",
        ),
        "rate_changed": Explanation(
            "The device runs at another rate than the one that was asked for. The true rate is stored and used.",
            "Give the true rate in the tank file.",
        ),
        "device_warning": Explanation(
            "NI's driver gave a warning of its own.",
            "Read NI's text in the message, and test the card with `wavetank devices --test`.",
        ),
        "repeated_samples": Explanation(
            "A module is slower than the sampling rate, so it repeats old values. Their true times are not known.",
            "Lower the rate, or use a faster module.",
        ),
        "filter_delay_unknown": Explanation(
            "A module's filter delays its samples by an unknown time, so phases between modules may be wrong.",
            "Wire all probes to modules of one kind. Give each other channel the `delay` from its module's data sheet.",
        ),
        "garbled_lines": Explanation(
            "Lines from a serial instrument were garbled or incomplete, and were left out.",
            "Check the cable and the baud rate.",
        ),
        "no_counter": Explanation(
            "A serial instrument does not number its lines, so the loss of a few lines would go unnoticed.",
            "Make it send a counter, and give that field as `counter` under `[device.serial]`.",
        ),
        "timed_by_clock": Explanation(
            "Lines from a serial instrument never arrived. The length of the gap is from the computer's clock.",
            "Check the cable. Choose a window that does not span the gap.",
        ),
        "counter_jump": Explanation(
            "A serial instrument's counter jumped. The time across the jump is from the computer's clock.",
            "If the counter wraps round, give `wrap` under `[device.serial]`. Otherwise, check the instrument's power.",
        ),
        "after_trigger": Explanation(
            "The device was triggered before the run began, so the run's time zero is not the trigger.",
            "If time zero must be the trigger, record with `wavetank record`, which waits for it.",
        ),
        "no_static_load": Explanation(
            "An IEPE sensor, or an input with AC coupling, passes no steady signal and weakens a slow one.",
            "Use the channel for impacts and vibration, and not for a mean or a load that follows the waves.",
            weight="minor",
        ),
        "broken_loop": Explanation(
            "The current of a 4 to 20 mA sensor fell too low, so its loop is broken or has no supply.",
            "Check the wires and the supply. If the sensor does go below 4 mA, give its `range`.",
            weight="minor",
        ),
    },
    "A device test": {
        "noisy": Explanation(
            "An input is noisy.",
            "Check the cable and the card's `wiring`.",
        ),
        "gaps": Explanation(
            "An input gave too few samples to judge.",
            "Check the wiring, or test for longer.",
        ),
        "clipping": Explanation(
            "A signal reaches the end of its range, or the probe is dry in the troughs. It is repaired, or the probe "
            "is left out.",
            "Lower the amplifier's gain, or move the probe so that it measures both crests and troughs.",
        ),
        "stuck": Explanation(
            "A signal stays at one value.",
            "Check the cable, and that the probe stays in the water.",
        ),
        "mains_hum": Explanation(
            "A signal has hum from the mains. The analysis filters it out.",
            "Check the earthing and the cable's screen.",
            weight="minor",
        ),
    },
    "Using a calibration": {
        "old_calibration": Explanation(
            "The calibration is further in time from the run than `hours` allows, so the gain may have drifted.",
            "Calibrate closer to the time of the runs. Straight after a run is not too late.",
        ),
        "poor_calibration": Explanation(
            "The calibration's points are further from their fitted curve than the `tolerance`.",
            "Clean the wires, stir the water, and calibrate again.",
        ),
        "doubtful_calibration": Explanation(
            "The calibration that is used has a warning about its points or its gain.",
            "Read its certificate, and calibrate again if the warning matters.",
        ),
        "check_failed": Explanation(
            "A probe read wrongly in a check of its calibration.",
            "Calibrate again, so that the drift can be interpolated.",
        ),
        "beyond_calibration": Explanation(
            "The water goes beyond the calibrated levels, where the calibration is extrapolated.",
            "Calibrate over a wider range.",
        ),
        "not_in_calibration": Explanation(
            "The calibration that was chosen lacks a probe. That probe keeps the gain that it would otherwise have.",
            "Check the probe's name, or give a calibration that has it.",
        ),
        "calibration_jump": Explanation(
            "A gain changed too much between two calibrations to be drift. If either may hold for the run, neither is "
            "used.",
            "Apply the right one with `wavetank calibrate apply --calibration FILE`.",
        ),
        "calibration_input": Explanation(
            "A probe was calibrated on another input of the device than the one that recorded it.",
            "If only the cables were moved, confirm the calibration with `wavetank calibrate apply`. Otherwise, "
            "calibrate again.",
        ),
        "simulated_calibration": Explanation(
            "The calibration is simulated, but the record is real.",
            "Choose a real calibration.",
        ),
        "unreadable_calibration": Explanation(
            "A file in the calibration history cannot be read, and is left out.",
            "Restore the file from a copy, or move it out of the folder.",
        ),
        "record_changed": Explanation(
            "The record's file has changed since a calibration, a factor or a window was stored for it.",
            "Apply the calibration, the factor or the window again.",
        ),
        "corrected_twice": Explanation(
            "A sensor's gain has changed since a factor was applied to it. Both are used.",
            "Give the factor again with `wavetank calibrate apply --factor` if it still holds. Otherwise, give a "
            "factor of 1.",
        ),
    },
    "Running or checking a calibration": {
        "suspect_points": Explanation(
            "A point is far from the curve through the other points.",
            "Check its level, or measure it again.",
        ),
        "curved": Explanation(
            "The points lie on a curve, so a straight line has a systematic error.",
            "Fit with `--degree 2`.",
        ),
        "hysteresis": Explanation(
            "A probe reads differently for rising and for falling levels.",
            "Clean the wires, and look for a loose mount and for drift.",
        ),
        "too_few_levels": Explanation(
            "There are only two levels, so the quality of the fit cannot be judged.",
            "Add more levels.",
        ),
        "unsteady_point": Explanation(
            "The signal was not steady while a point was measured.",
            "Wait for still water, and measure there again.",
        ),
        "point_left_out": Explanation(
            "At one point, a probe had no signal or was at the end of its range.",
            "Lower the amplifier's gain, or use a smaller span of levels.",
        ),
        "not_calibrated": Explanation(
            "No curve could be fitted to a probe's points, so the calibration lacks that probe.",
            "Mend the fault that the message names, and calibrate that probe again.",
        ),
        "point_unmoved": Explanation(
            "A probe read the same as at the point before, so it was probably not moved.",
            "Move it, and measure there again.",
        ),
        "unlikely_gain": Explanation(
            "The gain is far from those that wave probes usually have.",
            "Check the units of the levels and of the volts.",
        ),
        "gain_changed": Explanation(
            "The gain differs greatly from that of the previous calibration.",
            "Unless the amplifier was changed, check the unit and the sign of the levels. Lowering a probe raises its "
            "level.",
        ),
        "column_unused": Explanation(
            "A column of a calibration's file is not in volts, so it is not used.",
            "If it is a probe, export its raw volts or correct its unit.",
        ),
        "zero_moved": Explanation(
            "The level that a probe reads in still water has moved.",
            "Check the water depth, and that the probe is clamped.",
        ),
    },
    "The set-up": {
        "too_high": Explanation(
            "The waves or the levels are too high for the depth of the water.",
            "Check the units and the depth, and that each gain is in metres per volt.",
        ),
        "too_deep": Explanation(
            "The depth is unusually large for a tank.",
            "Check that it is in metres.",
        ),
        "not_empty": Explanation(
            "Kt is far from 1, but the tank file describes an empty flume.",
            "Add the `[structure]` if there is one. If there is none, check the probes' gains.",
        ),
        "band_misses_waves": Explanation(
            "The `band` that was given leaves out the main waves.",
            "Give the band in Hz and not in seconds, or give none.",
        ),
        "filter_cuts_waves": Explanation(
            "A filter weakens the main waves, so the heights are too low.",
            "Move the cut-off further from the frequency of the waves.",
        ),
        "setting_unused": Explanation(
            "A setting was given that does not apply to this run, or that something else overrides.",
            "Check the setting that the message names, and remove it if it is not needed.",
            weight="minor",
        ),
    },
    "A test plan": {
        "breaking": Explanation(
            "The waves are high enough to break, so they will not be the waves that theory predicts.",
            "Use lower or longer waves. If they break before a structure, measure them at its toe in a run without it.",
        ),
        "near_breaking": Explanation(
            "The wave is close to the height at which it breaks.",
            "Use a lower or longer wave.",
        ),
        "cross_waves": Explanation(
            "The wavelength fits the tank's width, so the water may slosh across it, or has done so.",
            "Change the period a little, and look along the crests during the run.",
        ),
        "seiche": Explanation(
            "The wavelength fits the tank's length, so the water may slosh from end to end.",
            "Change the period a little.",
        ),
        "no_length": Explanation(
            "The tank's length is not known, so the beach's echo and seiches are not checked.",
            "Add `length` under `[tank]`.",
        ),
        "no_width": Explanation(
            "The tank's width is not known, so cross waves are not checked.",
            "Add `width` under `[tank]`.",
        ),
    },
    "A campaign": {
        "outlier": Explanation(
            "A run is far from the median of its repeats. The message says whether it is left out of the means.",
            "Look at the run, and reject it if it is faulty.",
        ),
        "repeats_differ": Explanation(
            "Runs of one condition differ more than repeats should.",
            "Check that they are true repeats. If they are not, give them labels that tell them apart.",
        ),
        "doubtful_baseline": Explanation(
            "Kt was corrected with runs of the empty flume that have warnings.",
            "Read the warnings of those runs, and reject any that is faulty.",
        ),
        "no_labels": Explanation(
            "The file's name does not fit the pattern in `names`, or the test matrix has no row for the run.",
            "Correct the name or the pattern, or add the row.",
        ),
        "target_unreadable": Explanation(
            "A label cannot be read as a target period or height.",
            "Give a number, and put its unit in the label's name, as in `height [mm]`.",
        ),
        "off_target": Explanation(
            "The waves differ from those that were asked for, or from the run's label.",
            "Check that the label belongs to the run. If it does, correct the wavemaker's signal.",
            weight="minor",
        ),
        "depth_differs": Explanation(
            "Two sources give different depths, such as the tank file and a label, a pressure sensor or a scaled site.",
            "Correct the depth that is wrong, or change the scale.",
        ),
        "copy": Explanation(
            "Two files have the same samples, so they do not count as repeats.",
            "Remove the copy, or reject the file that has the wrong name.",
        ),
        "run_missing": Explanation(
            "The test matrix lists a run for which there is no file.",
            "Add the file, or correct the name in the matrix.",
        ),
        "own_tank": Explanation(
            "A run is analysed with another set-up than the tank file that you may expect, such as its own copy.",
            "Check that this is the set-up that the run had. If it is not, give the run its own `tank` in a campaign "
            "file.",
        ),
        "results_elsewhere": Explanation(
            "The usual folder has the results of another campaign, so these went into another folder.",
            "Open the folder that the message names, or choose one with `--out`.",
        ),
        "results_replaced": Explanation(
            "The folder had the results of another campaign. They were moved into its subfolder `earlier`.",
            "Give each campaign its own folder with `--out`.",
        ),
        "no_baseline": Explanation(
            "Kt is not corrected, because the empty run of this wave had another depth, current or bed, or only one "
            "run is simulated.",
            "Record the wave in the empty flume with the same set-up, or correct the tank file.",
        ),
        "empty_figure": Explanation(
            "A figure of the campaign has no values to show.",
            "Check its `x` and `y`. The runs' own results say why a value is missing.",
        ),
    },
    "Comparing two runs": {
        "lag_ambiguous": Explanation(
            "The waves repeat, so several lags fit equally well. The one nearest to zero is used.",
            "If you know the true lag, give it with `--lag`.",
        ),
        "runs_unlike": Explanation(
            "The two runs differ greatly in height, or are hardly correlated at any lag.",
            "Check that they have the same waves. Check the units, the gains, the scale, and each probe's place and "
            "sign.",
        ),
        "probes_apart": Explanation(
            "Probes of the same name stand at different places in the two runs, so their phases differ.",
            "Check both tank files, and that x has the same origin in both.",
        ),
        "probe_unmatched": Explanation(
            "A probe has no working, calibrated partner in the other run, so it is not compared.",
            "Give it the same name or place in both tank files, and check its calibration.",
        ),
    },
    "A reference run": {
        "reference_differs": Explanation(
            "The reference run had other waves or another set-up, so it is not used.",
            "Give the run that had the same signal and the same water, but no model.",
        ),
        "reference_lag": Explanation(
            "Nothing shows how much later the waves came than in the reference run.",
            "Record the paddle's motion in both runs, keep a probe well in front of the model, or give "
            "`--reference-lag`.",
        ),
        "doubtful_reference": Explanation(
            "The reference run gives no waves, or has a warning of its own.",
            "Analyse that run by itself, and act on its warnings.",
        ),
    },
    "Active absorption": {
        "unstable": Explanation(
            "The filter can make the flume ring and the paddle run away.",
            "Do not use it. Design it again with a shorter delay, a faster servo or other gauges.",
        ),
        "small_margin": Explanation(
            "A little more delay would make the loop unstable.",
            "Measure the delay well, and make sure that it does not vary.",
        ),
        "poor_absorption": Explanation(
            "The paddle would still reflect much of some waves in the band.",
            "Shorten the delay, narrow the band, or use two gauges three depths out or more.",
        ),
        "slow_decay": Explanation(
            "A disturbance would die away slowly in the closed flume.",
            "Widen the band, shorten the delay, or move the gauges further out.",
        ),
    },
    "Making waves": {
        "no_limits": Explanation(
            "The wavemaker's limits are not known, so the signal is not fully checked and cannot be played.",
            "Give `stroke` and `speed` under `[wavemaker]`.",
        ),
        "no_ramp": Explanation(
            "The signal has no ramp, so the paddle starts and stops abruptly.",
            "Give a ramp, unless the controller adds one.",
        ),
        "spectrum_cut": Explanation(
            "A part of the spectrum is outside the periods that are made. The rest is scaled up to keep Hm0.",
            "Widen the range with `--shortest` and `--longest`, if the paddle allows it.",
        ),
        "spreading_cut": Explanation(
            "A part of the spreading is beyond 90°, so the sea that is made is narrower.",
            "Use a narrower spreading, or a mean direction that is nearer to x.",
        ),
        "spurious_waves": Explanation(
            "The paddle's segments are too wide for the shortest oblique waves, and send out other waves too.",
            "Use longer waves or a smaller angle.",
        ),
        "beyond_theory": Explanation(
            "The waves are outside the range of the theory that was used.",
            "Choose waves within its range, or the theory that the message names.",
        ),
        "field_error": Explanation(
            "Over the test area, the predicted waves differ from the target.",
            "Change the area or the direction, as the message proposes.",
        ),
        "near_field": Explanation(
            "A probe or the target is so close to the paddle that its local disturbance adds to the waves.",
            "Move it further from the paddle.",
        ),
        "resonance": Explanation(
            "A circular basin resonates at a period of the waves, so echoes and errors build up.",
            "Change the period a little. For a sea, use a controller that absorbs.",
        ),
        "phase_locked": Explanation(
            "Waves of one frequency come from several directions with fixed phases, so their directions cannot be "
            "measured well.",
            "Generate with `--summation single`. Keep the array far from any structure or wall that reflects.",
        ),
        "current_ignored": Explanation(
            "The tank has a current, but the signal is computed for water without one.",
            "Calibrate the wavemaker with the current on.",
        ),
        "not_corrected": Explanation(
            "No saved correction of the wavemaker applies to this set-up or to this kind of wave.",
            "Calibrate the wavemaker in this set-up, or measure the height and adjust it.",
        ),
        "beyond_correction": Explanation(
            "A part of the signal is at frequencies where the wavemaker was not calibrated. The nearest gain is used.",
            "Calibrate the wavemaker with this signal.",
        ),
        "correction_limited": Explanation(
            "The correction that is needed is more than a factor of two, which is the limit.",
            "Check the wavemaker's `gain`, and look for breaking waves.",
        ),
        "not_settled": Explanation(
            "The echoes had not settled before the part of the run that gave the correction.",
            "Run for longer, with the `--duration` that the message gives.",
        ),
        "signal_changed": Explanation(
            "The signal's file was changed after it was generated, so its waves are no longer known.",
            "Generate it again, unless you meant to change it.",
        ),
        "signal_differs": Explanation(
            "The signal was made for another wavemaker or depth, so it gives different waves here.",
            "Generate it again.",
        ),
        "signal_stopped": Explanation(
            "The signal was stopped before its end, and the paddle returned to rest.",
            "Repeat the run if you need the whole signal.",
        ),
        "output_failed": Explanation(
            "The signal did not go out as it should have. The paddle may not be at rest.",
            "Stop the wavemaker, and switch off its drive before you plug the card in again. Then run `wavetank park`.",
        ),
        "target_cut": Explanation(
            "The paddle cannot make all the periods of the target record.",
            "Try another `--scale`, or change `--shortest` and `--longest`.",
        ),
        "not_rehearsed": Explanation(
            "The waves are so steep that the signal is likely to miss their shape.",
            "Add `--rehearse`, or correct the signal after a run with `wavetank match`.",
        ),
        "no_probe_there": Explanation(
            "No probe is at the target's place, so theory had to carry the waves there.",
            "Put a probe at that place.",
        ),
        "matched_on_simulator": Explanation(
            "The signal was matched on the simulated flume, so it is wrong for a real tank.",
            "Generate it again, and match it in the real tank.",
        ),
    },
    "A site": {
        "repeated_times": Explanation(
            "Some rows of the buoy's files have the same time. Each time counts once.",
            "Check that no file was given twice.",
        ),
        "anemometer_assumed": Explanation(
            "The height at which the wind was measured is assumed.",
            "Give the station's own height with `--anemometer`.",
        ),
        "no_wind": Explanation(
            "Some records have waves but no wind, which is needed to tell swell from a wind sea.",
            "Add the station's standard file, if it has wind.",
        ),
        "no_directions": Explanation(
            "Some or all of the records have no wave direction.",
            "Add the buoy's file of directions, or use another buoy.",
        ),
        "no_swell": Explanation(
            "No record has the swell that was asked for, so there are no cases.",
            "Lower `--longer-than`, widen `--half-width`, or give `--all-seas`.",
        ),
        "steep_left_out": Explanation(
            "Some seas are too steep for second-order theory, and are left out. They may be the highest.",
            "To keep them, give `--steep`.",
        ),
        "not_confirmed": Explanation(
            "The near buoy does not show the far buoy's swell clearly more often than chance would.",
            "Check the positions. The swell may not reach the near buoy.",
        ),
        "not_shoaling": Explanation(
            "The near buoy's heights differ from those that shoaling predicts, so refraction or sheltering matters.",
            "If the near buoy is close to the site, take the cases from its files.",
        ),
        "shoaling_only": Explanation(
            "The heights are carried to the site by shoaling alone, without refraction, sheltering, friction or "
            "currents.",
            "Check them against a buoy near the site, or against a wave model of the coast.",
        ),
        "land_in_the_way": Explanation(
            "The line from the site towards the swell meets land.",
            "Check the site's position and the direction. Swell from beyond that land cannot come in a straight line.",
        ),
        "seabed_gaps": Explanation(
            "The seabed's grid has no data along a part of the cut. There may be land.",
            "Check a chart, or use a grid that covers the whole cut.",
        ),
        "beyond_wavemaker": Explanation(
            "The wavemaker cannot make some of the cases, so they have no repeats in the list of tests.",
            "Choose a smaller model with `--scale`, or leave those cases out.",
        ),
        "depth_unchecked": Explanation(
            "It could not be checked that the tank's depth is the site's depth to scale.",
            "Give what the message asks for, so that both depths are known.",
        ),
    },
    "A rotor": {
        "small_twist": Explanation(
            "The blade's twist is very small for a rotor.",
            "Check that it is in degrees, and not in radians.",
        ),
        "stations_differ": Explanation(
            "The blade's stations do not run from the hub to the tip. Those inside the hub are not used.",
            "Check the radii.",
        ),
        "few_stations": Explanation(
            "The blade has few stations near its tip, so more are interpolated.",
            "Give the blade's true shape there, if you can.",
        ),
        "first_polar": Explanation(
            "The polars have tables for several Reynolds numbers, and the first is used.",
            "To choose another, give `reynolds` under `[rotor]`.",
        ),
        "beyond_polar": Explanation(
            "At some blade elements, the angle of attack leaves the polar. Its end values are used.",
            "Extend the polar to ±180°.",
        ),
        "no_induction": Explanation(
            "Some blade elements are parked, meet reversed flow or have no solution, so their loads are rough.",
            "Treat those loads as estimates, or choose another tip speed ratio or a lower wave.",
        ),
        "doubtful_kt": Explanation(
            "The measured Kt comes from runs with warnings, or from waves of another height.",
            "Read those warnings, or measure Kt at this height.",
        ),
        "screened_simply": Explanation(
            "The screening uses regular waves, and theory's Kt at each depth.",
            "Run the chosen design again with your own waves and your measured Kt.",
        ),
        "blockage": Explanation(
            "The model rotor sweeps so much of the tank's section that the walls raise its loads.",
            "Correct for the blockage, or use a smaller model.",
        ),
        "low_reynolds": Explanation(
            "The model's blades have a low Reynolds number, so they will have less lift and more drag than is scaled "
            "here.",
            "Use a larger model, or predict its loads with polars for its own Reynolds number.",
        ),
    },
    "Directions": {
        "not_along_x": Explanation(
            "The waves are oblique or short-crested, so their reflection cannot be separated.",
            "If they should travel along x, check each probe's x, y and sign.",
        ),
        "array_cannot_resolve": Explanation(
            "The probes are in one line, too close together or too far apart for some of the waves' directions.",
            "Place three or more probes in a ring whose size suits the wavelength.",
            weight="minor",
        ),
        "several_seas": Explanation(
            "Waves travel in several directions. The mean direction and the spread are for all of them together.",
            "Read the directional spectrum, or give a `--band` that holds only one of the seas.",
        ),
    },
    "No waves found": {
        "flat_water": Explanation(
            "No sensor shows waves above its noise, in the record, the window or the band.",
            "Check the file, the columns and their units. Move the window or the band, or give none.",
        ),
        "too_short": Explanation(
            "The record or the window is too short for the value.",
            "Use a longer record or a longer window.",
        ),
        "no_burst": Explanation(
            "No burst has its peak within the window.",
            "Move the window, or give none.",
        ),
        "not_analysed": Explanation(
            "The monitor could not analyse the latest samples. The recording is not affected.",
            "Mend the cause that the message gives, or wait for more waves.",
        ),
    },
    "A value that does not apply": {
        "irregular": Explanation(
            "The crests of an irregular sea change as they travel, so they are not tracked.",
            "Use the celerity by phases.",
        ),
        "no_structure": Explanation(
            "In an empty flume, Kr is the beach's reflection, so there is no energy loss.",
            "If there is a structure, add `[structure]` to the tank file.",
            weight="remark",
        ),
        "wall": Explanation(
            "No wave passes a wall, so there is no Kt.",
            "If waves do pass the structure, give it another `kind`.",
            weight="remark",
        ),
        "harmonics": Explanation(
            "A harmonic could not be split into its bound and its free part.",
            "Use four or more probes on a level bed, spaced widely and unevenly, at a rate that is high enough.",
        ),
    },
    "Probes": {
        "missing_probe": Explanation(
            "The record has no column for a probe of the tank file, so that probe is left out.",
            "Name the probe as its column is named, or give its `column`.",
        ),
        "too_few_probes": Explanation(
            "There are too few working, calibrated probes in the right places for a value.",
            "If you need that value, add the probes that the message asks for.",
            weight="remark",
        ),
        "same_position": Explanation(
            "Two probes have the same x, so they count as one position.",
            "Correct `x`, or give `y` if they stand side by side.",
        ),
        "spacing": Explanation(
            "The probes are too close together, or near a multiple of half a wavelength apart, to separate a "
            "reflection.",
            "Move them to the spacing that `wavetank plan` proposes.",
        ),
        "uneven_depth": Explanation(
            "A probe stands in another depth than the rest of its group, so the separation leaves it out.",
            "Put the group on a level bed, or on a slope of 1:10 or gentler. Check the `bed`.",
        ),
        "near_structure": Explanation(
            "A probe is so close to the structure that its local disturbance biases Kr and Kt.",
            "Move the probe further from the structure.",
        ),
        "probe_disagrees": Explanation(
            "A probe does not show what the probes beside it predict, so it is not used for that time or at all.",
            "Check its wires, its gain and its x.",
        ),
        "mostly_lost": Explanation(
            "Too much of a probe's record is missing or faulty, so the probe is left out.",
            "Check its cable. To use it, give a window in which it is sound.",
        ),
    },
    "Faults of a probe": {
        "spikes": Explanation(
            "A signal has spikes or drop-outs. They are repaired or left out.",
            "Check the cable and the connectors, or the instrument that made a survey.",
            weight="minor",
        ),
        "broken_signal": Explanation(
            "A probe's signal jumps as water cannot, so that time is not used.",
            "Check its wires and its connectors.",
        ),
        "dead_probe": Explanation(
            "A probe shows no waves while others do. It is dead, dry or fully sheltered.",
            "Check its cable and its column.",
        ),
        "level_jump": Explanation(
            "A probe's zero jumped or slid during the run. The change was removed.",
            "Check that the probe is clamped, and calibrate it.",
        ),
        "reversed_sign": Explanation(
            "A probe's phase or the shape of its waves suggests that its sign is reversed.",
            "If it is, give the probe `reversed = true`. Otherwise, check its position.",
        ),
        "probe_order": Explanation(
            "The waves do not reach the probes in the order of their x.",
            "Check each probe's x and column, and that x increases away from the wavemaker.",
        ),
        "drift": Explanation(
            "A sensor's mean drifts during the run. For a probe, a linear trend is removed.",
            "If the water level did not change, calibrate the probe. For another channel, give a `--highpass` well "
            "below the waves.",
            weight="minor",
        ),
    },
    "Analysis windows": {
        "window_cut": Explanation(
            "The window that was given reaches beyond the record, and was cut to fit.",
            "Check its times, which are on the record's clock.",
            weight="minor",
        ),
        "window_not_clean": Explanation(
            "The window that was given includes the front or the end of the wave train, or an echo.",
            "Move the window, or give none so that one is chosen.",
        ),
        "no_clean_window": Explanation(
            "An echo or the end of the train arrives before enough steady waves have passed.",
            "Use a shorter ramp or a longer run, or move the probes.",
        ),
        "unsteady": Explanation(
            "The amplitude of the waves changes within the window, so the results are means over changing waves.",
            "Look at the time series. Choose a steadier window, or repeat the run.",
        ),
        "echo_not_excluded": Explanation(
            "The beach's echo may be in the window, and the probes cannot separate it.",
            "Give the tank's `length` and record from calm water, or add a downstream probe.",
        ),
        "no_echo": Explanation(
            "The reflection of the beach or of a burst is not in the part of the record that can be used.",
            "Record until the echo has arrived and is steady. For bursts, use fewer strokes or wait longer between "
            "them.",
        ),
        "beach_echo": Explanation(
            "The beach reflects a marked part of the transmitted wave during the window.",
            "Use a window that ends before the echo, or improve the beach. Check the downstream probes' gains, signs "
            "and x.",
        ),
        "not_calm": Explanation(
            "The water was still moving before the waves arrived.",
            "Wait longer between runs, or between bursts.",
        ),
    },
    "Separation": {
        "not_separated": Explanation(
            "The reflection could not be separated, so the incident height includes it and Kt is a plain ratio.",
            "Add an upstream probe.",
        ),
        "poor_fit": Explanation(
            "An incident and a reflected wave do not explain what the probes measured.",
            "Check the probes' x and gains, and look for cross waves.",
        ),
        "array_disagrees": Explanation(
            "The probes of a group do not see the same waves, and it is not clear which one is wrong.",
            "Check each one's wires, gain and x. If you know the faulty one, leave it out of its group.",
        ),
        "energy_gain": Explanation(
            "More energy seems to leave than arrives, which is impossible.",
            "Check each sensor's gain, unit, sign and x, and the window.",
        ),
        "waves_run_backwards": Explanation(
            "The waves seem to travel towards the wavemaker.",
            "Check that x increases away from the wavemaker, the sensors' signs, and that the window is not after the "
            "paddle has stopped.",
        ),
        "energy_in_harmonics": Explanation(
            "Much of the transmitted energy is in higher harmonics. Kt is for the first alone, so the loss includes "
            "them.",
            "Do not read the loss as dissipation. Use the downstream probes' `harmonics` too.",
        ),
        "blocked": Explanation(
            "The current is too strong for a wave of this period to travel against it.",
            "Check the `current`. Use a longer period or a weaker current.",
        ),
        "secondary_crests": Explanation(
            "A probe sees more than one crest in each period, as at a node or behind a bar.",
            "Use that probe's `harmonics`, and not its single waves.",
            weight="minor",
        ),
    },
    "Celerity": {
        "celerity_disagrees": Explanation(
            "Tracking the crests and fitting the phases give different celerities.",
            "Check the probes' x, and look for free harmonics or a change in the waves' shape.",
        ),
        "standing_wave": Explanation(
            "The reflection is so strong that it distorts the travel of the crests, or the phase between two probes.",
            "Use three or more probes, and take the celerity by phases.",
        ),
        "no_crests": Explanation(
            "No crest could be followed reliably from one probe to the next.",
            "Use the celerity by phases, if there is one. Otherwise, check the window and the probes' x.",
        ),
        "reflection_unknown": Explanation(
            "The reflection could not be measured, and it may bias the celerity and the wavelength.",
            "Add a calibrated probe.",
        ),
        "wavelength_unexpected": Explanation(
            "The measured wavelength is outside the range that theory allows.",
            "Check the depth, the current, the probes' x and the sampling rate.",
        ),
        "wavelength_not_fixed": Explanation(
            "The probes' phases do not fix a wavelength that is near theory's.",
            "Check the depth and each probe's x and sign, or space the probes more widely.",
        ),
    },
    "Irregular seas": {
        "unresolved_band": Explanation(
            "At some frequencies of the sea, the probes' spacing cannot separate the reflection.",
            "Move the probes to the spacing that `wavetank plan` proposes.",
        ),
        "short_run": Explanation(
            "The run has too few waves for a statistic, or its values were still changing at its end.",
            "Record for longer, or over whole repeats of the signal.",
        ),
        "no_whole_repeat": Explanation(
            "The record does not hold a whole repeat of the signal, so it is analysed as a sea that does not repeat.",
            "Check `repeat_period`, or record for longer.",
            weight="minor",
        ),
    },
    "Bursts": {
        "burst_overlap": Explanation(
            "A burst and its echo overlap at a probe.",
            "Use fewer strokes, or move the probe further from the structure or the beach.",
        ),
        "burst_cut_off": Explanation(
            "A gap or an end of the record cuts off a burst at a probe.",
            "Start the recording before the paddle, and let it run until the burst has passed every probe.",
        ),
        "bursts_differ": Explanation(
            "The bursts differ too much to be repeats of one test.",
            "Use each burst's own values, and not the means.",
        ),
        "echoes_assumed": Explanation(
            "A weaker wave train was taken for an echo, by its size alone.",
            "If it is a burst, select it with `--window`.",
            weight="minor",
        ),
        "long_burst": Explanation(
            "The waves last too long to be treated fully as a burst.",
            "If they are a steady train or a sea, give `--kind regular` or `--kind irregular`.",
            weight="minor",
        ),
        "solitary": Explanation(
            "A solitary wave has a single crest, so it has no period or wavelength.",
            "Use its height and its celerity.",
            weight="remark",
        ),
        "celerity_across_obstacle": Explanation(
            "No two probes are on the same side of the obstacle, so the celerity and the wavelength are means across "
            "it.",
            "Put two probes on one side.",
            weight="minor",
        ),
    },
    "Channels": {
        "missing_channel": Explanation(
            "A channel of the tank file is not in the record, or the file that holds it is missing.",
            "Check its name or its `column`, and keep the files of a run together.",
        ),
        "channel_unit": Explanation(
            "A channel's unit or size does not suit its kind or its use.",
            "Check its `kind`, `unit` and `gain`, and a pressure sensor's `above_bed`.",
        ),
        "channel_fault": Explanation(
            "A channel is stuck, cut off, too noisy or too incomplete to be used.",
            "Check its cable, its column, its range and its `delay`.",
        ),
        "channel_repaired": Explanation(
            "Some samples of a channel were spikes, missing, repeated or beyond its range.",
            "Look at its trace. Check its cable and its range.",
        ),
        "long_delay": Explanation(
            "A channel's `delay` is unusually long.",
            "Check that it is in seconds, and not in milliseconds.",
        ),
        "camera_start": Explanation(
            "The camera has its own clock, so its channels have no phase.",
            "Give each of them a `delay`. It is 0 if the camera and the record had one trigger.",
        ),
        "lost_frames": Explanation(
            "The cameras lost a body for some frames, which count as missing.",
            "Check that the markers stay in sight and out of the water.",
        ),
        "saturated": Explanation(
            "A channel's highest peaks are cut off.",
            "Lower its gain, or use a sensor with a wider range.",
        ),
        "rate_too_slow": Explanation(
            "A channel's peaks rise within so few samples that the true peaks are higher and shorter.",
            "Sample faster, to have five samples in the rise. If no impact is possible, look for electrical spikes.",
        ),
    },
    "Loads on a wall": {
        "wall_sensor": Explanation(
            "A pressure sensor in the wall cannot be used, so the loads leave it out or cannot be found.",
            "Check the sensor, or take it out of `[loads]`.",
        ),
        "wall_coverage": Explanation(
            "Much of the load acts below the lowest pressure sensor or above the highest.",
            "Add a sensor there, and give the wall its `height`.",
        ),
    },
    "Responses": {
        "no_incident_wave": Explanation(
            "The incident wave at the model is not known, so there is no response per metre of wave.",
            "Use two or more upstream probes in the model's depth, at a spacing that separates the reflection.",
        ),
        "no_place": Explanation(
            "A sensor's position is not known.",
            "Give what the message asks for: its `x`, its `above_bed`, or the depth.",
        ),
        "still_growing": Explanation(
            "A response is still growing or falling within its window.",
            "Let the waves run for longer before their echoes return, or give a later window.",
        ),
        "still_ringing": Explanation(
            "A channel has a gap, or is not at rest before a burst and its first echo.",
            "Use regular waves for a model with little damping.",
        ),
        "low_coherence": Explanation(
            "At the peak period, a channel follows the waves too little to give an RAO.",
            "Check the channel, or record for longer.",
        ),
        "opposite_sign": Explanation(
            "A channel's phase is opposite to theory's.",
            "If its axis points the other way, give it `reversed = true`.",
        ),
        "no_decay": Explanation(
            "A channel does not show enough free swings in a single mode.",
            "Release the model from further out, in one motion alone, and record for longer.",
        ),
        "dry_friction": Explanation(
            "The small swings die faster than the large ones, so linear and quadratic damping do not describe them.",
            "Use the damping ratio, or remove the friction from the rig.",
        ),
        "no_pair": Explanation(
            "A test of forced motion lacks a load and a motion with the same axis.",
            "Give both channels an `axis`.",
        ),
        "power_sign": Explanation(
            "The absorbed power or the damping comes out negative.",
            "Check the delays, or give the force `reversed = true`.",
        ),
        "too_much_power": Explanation(
            "The model seems to absorb more power than Kr and Kt leave.",
            "Check the channels' gains and delays. A small delay between a force and its motion changes the power "
            "greatly.",
        ),
    },
    "A section": {
        "mass_differs": Explanation(
            "The body's mass differs from that of the water that it displaces.",
            "Check `mass`, `width` and the draft, unless a mooring carries the difference.",
        ),
        "impossible_body": Explanation(
            "Theory cannot be computed for the structure as it is described. The measured values are not affected.",
            "Correct the key of `[structure]` or `[body]` that the message names.",
        ),
    },
    "Below the surface": {
        "out_of_water": Explanation(
            "A sensor is out of the water, under the troughs or for a part of the record.",
            "Put it deeper. Check that `above_bed` is in metres.",
        ),
        "absolute_pressure": Explanation(
            "It is not clear whether a pressure includes the air's, or `atmosphere` does not suit it.",
            "Give `atmosphere` under `[tank]`: about 101325 for an absolute sensor, and 0 for a gauge sensor.",
        ),
        "sensor_too_deep": Explanation(
            "Too little of the waves' motion reaches the sensor.",
            "Put it nearer the surface.",
        ),
        "waves_cut": Explanation(
            "A marked part of the waves is outside the frequencies that were used, so Hm0 may be too low.",
            "For short waves, put the sensor nearer the surface. For long waves, give a `--band`.",
        ),
        "band_cut": Explanation(
            "The band was cut where the sensor's noise would be taken for waves.",
            "Give a narrower `--band`, or put the sensor nearer the surface.",
        ),
        "current_differs": Explanation(
            "The tank file's current, which is used, differs from the measured one.",
            "Correct `current`, or leave it out to use the measured one.",
        ),
        "poor_velocity": Explanation(
            "Many samples of a velocity are poor or spiked, and were bridged.",
            "Seed the water, check the velocity range, and keep the head under water.",
        ),
        "waves_in_velocity": Explanation(
            "A velocity has waves in it, and no other sensor tells them from the turbulence.",
            "Record a pressure or a probe beside it, and check that its mount does not sway.",
        ),
        "no_inertial_range": Explanation(
            "The spectrum has no range with a slope near -5/3, or the flow is too slow, so there is no dissipation.",
            "Record for longer, with less noise, or in a faster flow.",
        ),
        "wrong_axes": Explanation(
            "The velocities are in axes that cannot be used, or the profiler does not look straight up.",
            "Export a profiler's beam velocities, and a velocimeter's XYZ or ENU. Mount a profiler upright.",
        ),
        "side_lobes": Explanation(
            "Echoes from the surface spoil a profiler's upper cells, which are left out.",
            "Give lower `ranges` under `[profiler]`.",
        ),
        "too_few_cells": Explanation(
            "A profiler has too few good cells below the surface's echoes.",
            "Check `ranges` under `[profiler]`, and the depth.",
        ),
    },
    "Overtopping": {
        "catch_tank": Explanation(
            "The channel of the catch tank, or that of its pump, cannot be used.",
            "Check that channel's cable, column and unit, and the keys under `[overtopping]`.",
        ),
        "no_overtopping": Explanation(
            "No water was seen to come over, so there are only upper limits.",
            "Report the limits. To see less, use a smaller catch tank or a wider chute.",
        ),
        "no_duration": Explanation(
            "The time for which the waves acted is not known, so there is no discharge.",
            "Add a probe, or give `--window`.",
        ),
        "few_events": Explanation(
            "So few waves came over that the discharge is uncertain.",
            "Run the sea for longer.",
        ),
        "pump_rate": Explanation(
            "The pump's stated rate differs from the fall of the level while it runs.",
            "Correct `pump_rate`, or leave it out to use the measured one.",
        ),
        "level_falls": Explanation(
            "The catch tank loses water with no pump on. That is added back, but what came over meanwhile is missed.",
            "Look for a leak, or record the pump as `pump`.",
        ),
    },
    "Surveys of a bed": {
        "survey_datum": Explanation(
            "The two surveys seem to differ in their datum, their tilt or their origin of x.",
            "Check them against a fixed point. Give `--datum-shift`, which is 0 if the change is real.",
        ),
        "survey_units": Explanation(
            "The surveys' units are not stated, differ, or do not suit the size of the stones.",
            "Put the unit in each header, as in `x [mm]`, or give `--unit`. Give `--stone` in metres.",
        ),
        "surveys_unlike": Explanation(
            "One survey falls where the other rises, so their x or their z run opposite ways.",
            "Give both the same axes, with z up.",
        ),
        "areas_unbalanced": Explanation(
            "The eroded and the deposited area do not balance.",
            "Check that the surveys cover all that moved, and have the same datum and origin.",
        ),
        "survey_short": Explanation(
            "The bed has changed right up to an end of the surveys, so the areas are incomplete.",
            "Survey as far as the bed that stays still, and check the rail for tilt.",
        ),
        "survey_gaps": Explanation(
            "A survey has a gap, or too few points to tell noise from change.",
            "Survey that stretch again, at a closer spacing.",
        ),
        "survey_lines": Explanation(
            "The two surveys do not have the same lines.",
            "Survey the same lines both times.",
        ),
        "no_shoreline": Explanation(
            "A survey does not cross the still-water level clearly.",
            "Give `--water-level` in metres, on the datum of the first survey.",
        ),
        "no_stability_formula": Explanation(
            "Van der Meer's formulas do not apply to the test, or lack an input.",
            "Give the option that the message names, or use the measured damage alone.",
        ),
    },
}

WARNING_CODES = {code: explanation for codes in CODES_BY_SUBJECT.values() for code, explanation in codes.items()}
REMARK_CODES = frozenset(code for code, explanation in WARNING_CODES.items() if explanation.weight == "remark")
MINOR_CODES = frozenset(code for code, explanation in WARNING_CODES.items() if explanation.weight == "minor")
