.PHONY: check-bluez
check-bluez: $(READY) ## Pair and monitor through Linux and a real bluetoothd, in a QEMU guest (Debian)
	$(PYTHON) -m tools.bluez
