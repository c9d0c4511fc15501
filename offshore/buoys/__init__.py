"""The files of wave buoys, as the National Data Buoy Center (NDBC) publishes them."""
