FUZZTIME ?= 1m

.PHONY: check-formats fuzz

# Holds the readers against Pillow and ImageMagick on any folder of pictures.
check-formats:
	@test -d "$(PICTURES)" || { echo "usage: make check-formats PICTURES=FOLDER"; exit 2; }
	$(GO) build -o bin/crosscheck ./imageio/internal/testing/crosscheck
	/usr/bin/python3 imageio/internal/testing/crosscheck/compare.py bin/crosscheck "$(PICTURES)"

# Runs each fuzz target of the readers for FUZZTIME.
fuzz:
	@set -e; for package in ./imageio ./imageio/internal/tiff/fax ./imageio/internal/jpeg ./internal/textfile ./models; do \
		targets=$$($(GO) test -list '^Fuzz' $$package); \
		for target in $$(echo "$$targets" | grep '^Fuzz'); do \
			echo "== $$target"; \
			$(GO) test -run '^$$' -fuzz "^$$target$$" -fuzztime $(FUZZTIME) -fuzzminimizetime 20x $$package; \
		done; \
	done
