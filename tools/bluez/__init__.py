"""Runs the real commands on Linux and BlueZ, in a QEMU guest, against simulated devices."""
