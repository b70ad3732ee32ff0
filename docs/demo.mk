.PHONY: demo readme-picture

DEMO := testdata/samples/input/correlated.png

demo: build
	bin/isingd run $(DEMO) --out out
	@echo 'Compare $(DEMO) with out/$(notdir $(DEMO)).mask.png'

# Needs ImageMagick and the DejaVu fonts.
readme-picture: demo
	convert $(DEMO) -blur 0x2 -threshold 50% out/blurred.png
	montage -font DejaVu-Sans -pointsize 24 -label input $(DEMO) \
		-label 'blur and threshold' out/blurred.png \
		-label isingd out/$(notdir $(DEMO)).mask.png \
		-tile 3x1 -geometry +6+6 -colorspace Gray -depth 8 -strip docs/images/before-after.png

.PHONY: training-pictures

# Follows the walk-through of training.md. bench/network.mk says where PYTHON comes from.
training-pictures: SYNTH = bin/isingd synth --preset clean --size 384 --scene cells \
	--effect blur=1,stains=0.9,black=0.1,white=0.6,poisson=100
training-pictures: build $(filter bin/%,$(PYTHON))
	$(SYNTH) --out out/walk-through/train --count 5
	$(SYNTH) --out out/walk-through/test --count 1 --seed 2
	$(PYTHON) -B bench/network/pictures.py bin/isingd out/walk-through docs/images
