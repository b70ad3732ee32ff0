# make models retrains every shipped model from synthetic pictures. Each file
# in this folder adds its own targets to MODEL_TARGETS.

MODEL_TARGETS += model-general model-regions
.PHONY: models model-general model-regions

# One after another, because each rewrites a file that the build embeds.
models:
	@for target in $(MODEL_TARGETS); do $(MAKE) --no-print-directory $$target || exit; done
	@$(MAKE) --no-print-directory build

GENERAL_DATA := out/training/general
REGIONS_DATA := out/training/regions

# Thin lines and very heavy noise keep the smoothing from outweighing the
# estimate, which would erase whole objects.
model-general: SYNTH = bin/isingd synth --out $(GENERAL_DATA)
model-general: build
	rm -rf $(GENERAL_DATA)
	$(SYNTH) --seed 1 --count 120 --preset mixed
	$(SYNTH) --seed 2 --count 40 --preset clean --size 128 --effect pink=3:11,pink-blur=0.7:1.6
	$(SYNTH) --seed 3 --count 12 --preset clean --size 128 --scene strokes --stroke 2 --effect pink=2:6
	$(SYNTH) --seed 4 --count 12 --preset clean --size 128 --effect pink=3:6,gaussian=0:0.3
	$(SYNTH) --seed 5 --count 8 --preset clean --size 128 --scene strokes --stroke 1
	$(SYNTH) --seed 6 --count 12 --preset clean --size 128 --scene strokes --stroke 1 --effect impulse=0.005:0.04
	$(SYNTH) --seed 7 --count 8 --preset clean --size 128 --scene text --stroke 1.5 --effect black=0.3,white=0.7,gaussian=0.1:0.3
	$(SYNTH) --seed 8 --count 40 --preset clean --size 128 --scene shapes --effect black=0.45,white=0.55,gaussian=1.2:2.5
	$(SYNTH) --seed 9 --count 12 --preset clean --size 128 --scene shapes --effect pink=4:8,blur=1
	bin/isingd train --input $(GENERAL_DATA)/input --truth $(GENERAL_DATA)/truth --model models/start/general.json --out models/shipped/general.json \
		--sample 5000000 --patch 0 --finish relative --description 'Any two-level picture; measures its levels and noise and adapts'

model-regions: SYNTH = bin/isingd synth --out $(REGIONS_DATA)
model-regions: build
	rm -rf $(REGIONS_DATA)
	$(SYNTH) --seed 1 --count 100 --preset independent
	$(SYNTH) --seed 2 --count 20 --preset probability
	$(SYNTH) --seed 3 --count 8 --preset clean --size 128 --scene strokes --stroke 1
	$(SYNTH) --seed 4 --count 6 --preset clean --size 128 --scene strokes --stroke 1 --effect impulse=0.005:0.04
	bin/isingd train --input $(REGIONS_DATA)/input --truth $(REGIONS_DATA)/truth --model models/start/regions.json --out models/shipped/regions.json \
		--sample 3000000 --finish relative --description 'Independent noise, and probability maps from a classifier'
