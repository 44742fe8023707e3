.PHONY: bench-validation

bench-validation: $(READY) ## What checking every summary adds to analyze, on a day of intervals
	@$(PYTHON) -m tools.bench_validation $(ARGS)
