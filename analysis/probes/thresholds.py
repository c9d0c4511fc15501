"""The thresholds that several methods share. Each says what one everyday word means in numbers."""

from statistics import NormalDist

# A sample stands out from the noise if Gaussian noise would reach it no more often than this. That is one false alarm
# in about 1400 hours at 100 Hz. The limit is in standard deviations, and comes to 6.0.
FALSE_ALARM_RATE = 2e-9
NOISE_LIMIT = -NormalDist().inv_cdf(FALSE_ALARM_RATE / 2)

# A probe shows only noise while the standard deviation of its signal is under this many times that of its noise.
NOISE_ONLY_FACTOR = 2.0

# A change is sudden if it is this many times the changes around it.
SUDDEN_FACTOR = 5.0

# These four are shares of the largest motion in a record.
CALM_SHARE = 0.03  # Below this, the water is calm.
LULL_SHARE = 0.15  # Below this, there is a lull between waves.
ONSET_SHARE = 0.2  # Above this, waves have arrived.
ACTIVE_SHARE = 0.3  # Above this, waves are well under way.
