.PHONY: bench-network bench-few

# PYTHON needs PyTorch, scikit-learn and scikit-image. By default micromamba installs them.
PYTHON ?= bin/python/bin/python

bin/python/bin/python:
	@command -v micromamba >/dev/null || { echo 'Install micromamba, or set PYTHON to one that has PyTorch, scikit-learn and scikit-image.' >&2; exit 1; }
	micromamba create -q -y -p $(CURDIR)/bin/python -c conda-forge python=3.12 'pytorch=*=cpu*' scikit-learn scikit-image >&2

bench-network: $(filter bin/%,$(PYTHON))
	$(GO) build -o bin/networkdriver ./models/internal/testing/networkdriver
	$(PYTHON) bench/network/speed.py bin/networkdriver

# FEW lists folders that each have train/input, train/truth, test/input and test/truth.
bench-few: build $(filter bin/%,$(PYTHON))
	$(PYTHON) bench/network/few.py bin/isingd out/few $(FEW)
