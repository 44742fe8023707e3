.PHONY: check-compatibility
check-compatibility: $(TEST_READY) ## Check that what each release promised, and stored, still works
	$(PYTHON) -m tools.compatibility
