"""The drivers of the ECG front ends, one for each row of ``wiring.FRONT_ENDS``."""
