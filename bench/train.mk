.PHONY: bench-train paper

bench-train:
	$(GO) run ./bench/paper speed

# The paper's experiments on our own shapes, beside its figures.
paper:
	@$(GO) run ./bench/paper noise estimation reconstruction boundaries
