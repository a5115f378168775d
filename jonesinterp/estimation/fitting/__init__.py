"""Signal processing on one station's time-frequency plane, once all slots share a frame."""
