SOAK_FILES ?= 20000
SOAK_KILLS ?= 50
SOAK_SEED ?= 1
SOAK_IDLE_FILES ?= 100000

.PHONY: soak

# Kills, slow writers, poison files and a full disk, and then the cost of idling. Linux only.
soak:
	$(GO) test -count 1 -v -timeout 1h ./daemon/internal/testing/soak \
		-files $(SOAK_FILES) -kills $(SOAK_KILLS) -seed $(SOAK_SEED) -idle-files $(SOAK_IDLE_FILES)
